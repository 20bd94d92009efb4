; The half of a kernel that is the same for every program: it runs the functions of emit.py over all elements.
; Names after a dollar sign are filled in by build.py.
;
; Each vector of elements takes its first round in place. The few that need more move to a queue, one vector
; wide, which runs whenever it is full. So lanes stay busy however unevenly the work is spread.

declare i64 @llvm.cttz.i64(i64, i1)
declare i64 @llvm.ctpop.i64(i64)
declare i64 @llvm.umin.i64(i64, i64)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)

%Entry = type { ptr, i64 }  ; data, stride
%Worker = type {
  [$block_size x i8],       ; 0: the block of the present vector
  [$block_size x i8],       ; 1: the block of the queue
  [$buffers x %Entry],      ; 2: the table of XLA's buffers
  [$buffers x %Entry],      ; 3: the same, with shared operands spread over the stage
  [$buffers x %Entry],      ; 4: the table of the stage
  [$lanes x i64],           ; 5: the element in each lane of the queue
  i64,                      ; 6: the occupied lanes of the queue
  i64,                      ; 7: the operands that differ between elements
  [$stage_size x i8]        ; 8: the stage, one vector of every buffer, for ragged ends and queued lanes
}

; Fill the tables from the call frame, and the stage and both blocks from element %i.
define internal void @prepare(ptr %w, ptr %frame, i64 %i) nounwind {
entry:
  %queue = getelementptr %Worker, ptr %w, i64 0, i32 1
  %raw = getelementptr %Worker, ptr %w, i64 0, i32 2
  %table = getelementptr %Worker, ptr %w, i64 0, i32 3
  %stage = getelementptr %Worker, ptr %w, i64 0, i32 4
  %occupied = getelementptr %Worker, ptr %w, i64 0, i32 6
  %differing = getelementptr %Worker, ptr %w, i64 0, i32 7
  %memory = getelementptr %Worker, ptr %w, i64 0, i32 8
  br label %bind
bind:
  %k = phi i64 [0, %entry], [%k.next, %bind]
  %bits = phi i64 [0, %entry], [%bits.next, %bind]
  %buffer = call ptr @buffer(ptr %frame, i64 %k)
  %data.at = getelementptr %Buffer, ptr %buffer, i64 0, i32 3
  %data = load ptr, ptr %data.at
  %rank.at = getelementptr %Buffer, ptr %buffer, i64 0, i32 4
  %rank = load i64, ptr %rank.at
  %own.at = getelementptr i64, ptr @ranks, i64 %k
  %own = load i64, ptr %own.at
  %differs = icmp ne i64 %rank, %own
  %stride = zext i1 %differs to i64
  %offset.at = getelementptr i64, ptr @staged, i64 %k
  %offset = load i64, ptr %offset.at
  %staged = getelementptr i8, ptr %memory, i64 %offset
  %vector = select i1 %differs, ptr %data, ptr %staged
  call void @set_entry(ptr %raw, i64 %k, ptr %data, i64 %stride)
  call void @set_entry(ptr %table, i64 %k, ptr %vector, i64 %stride)
  call void @set_entry(ptr %stage, i64 %k, ptr %staged, i64 1)
  %is.operand = icmp ult i64 %k, $operands
  %counts = select i1 %is.operand, i64 %stride, i64 0
  %place = and i64 %k, 63
  %bit = shl i64 %counts, %place
  %bits.next = or i64 %bits, %bit
  %k.next = add i64 %k, 1
  %more = icmp ult i64 %k.next, $buffers
  br i1 %more, label %bind, label %fill
fill:
  store i64 %bits.next, ptr %differing
  store i64 0, ptr %occupied
  call void @spread(ptr %raw, i64 %i, ptr %stage)
  call void @enter(ptr %stage, i64 0, ptr %w, i64 -1)
  call void @llvm.memcpy.p0.p0.i64(ptr %queue, ptr %w, i64 $block_size, i1 false)
  ret void
}

define internal void @set_entry(ptr %table, i64 %k, ptr %data, i64 %stride) nounwind {
  %data.at = getelementptr %Entry, ptr %table, i64 %k, i32 0
  store ptr %data, ptr %data.at
  %stride.at = getelementptr %Entry, ptr %table, i64 %k, i32 1
  store i64 %stride, ptr %stride.at
  ret void
}

; Copy %count elements from %i on into the first lanes of the stage.
define internal void @stage_in(ptr %w, i64 %i, i64 %count) nounwind {
entry:
  %raw = getelementptr %Worker, ptr %w, i64 0, i32 2
  %stage = getelementptr %Worker, ptr %w, i64 0, i32 4
  br label %copy
copy:
  %lane = phi i64 [0, %entry], [%lane.next, %copy]
  %element = add i64 %i, %lane
  call void @copy_in(ptr %raw, i64 %element, ptr %stage, i64 %lane)
  %lane.next = add i64 %lane, 1
  %more = icmp ult i64 %lane.next, %count
  br i1 %more, label %copy, label %done
done:
  ret void
}

; Run the vector of %count elements that begins at %i, and queue its unfinished lanes.
define internal void @run_vector(ptr %w, i64 %i, i64 %count) nounwind {
entry:
  %table = getelementptr %Worker, ptr %w, i64 0, i32 3
  %stage = getelementptr %Worker, ptr %w, i64 0, i32 4
  %differing.at = getelementptr %Worker, ptr %w, i64 0, i32 7
  %differing = load i64, ptr %differing.at
  %bound = shl i64 1, %count
  %all = sub i64 %bound, 1
  %full = icmp eq i64 %count, $lanes
  br i1 %full, label %enter, label %ragged
ragged:
  call void @stage_in(ptr %w, i64 %i, i64 %count)
  br label %enter
enter:
  %source = select i1 %full, ptr %table, ptr %stage
  %at = select i1 %full, i64 %i, i64 0
  call void @enter(ptr %source, i64 %at, ptr %w, i64 %differing)
  br label %round
round:
  %active = phi i64 [%all, %enter], [%left, %round]
  %left = call i64 @advance_fitting(ptr %w, i64 %active)
  %busy = call i64 @llvm.ctpop.i64(i64 %left)
  %worthwhile = icmp ugt i64 %busy, $busy_lanes
  br i1 %worthwhile, label %round, label %leave
leave:
  call void @leave(ptr %source, i64 %at, ptr %w)
  br i1 %full, label %pending, label %unstage
unstage:
  %lane = phi i64 [0, %leave], [%lane.next, %unstage]
  %element = add i64 %i, %lane
  call void @copy_out(ptr %stage, i64 %lane, ptr %table, i64 %element)
  %lane.next = add i64 %lane, 1
  %more = icmp ult i64 %lane.next, %count
  br i1 %more, label %unstage, label %pending
pending:
  %rest = phi i64 [%left, %leave], [%left, %unstage], [%rest.next, %queue]
  %none = icmp eq i64 %rest, 0
  br i1 %none, label %done, label %queue
queue:
  %slow = call i64 @llvm.cttz.i64(i64 %rest, i1 true)
  %home = add i64 %i, %slow
  call void @enqueue(ptr %w, ptr %w, i64 %slow, i64 %home)
  %below = sub i64 %rest, 1
  %rest.next = and i64 %rest, %below
  br label %pending
done:
  ret void
}

; One round, on a single register's lanes if no others are active.
define internal i64 @advance_fitting(ptr %block, i64 %active) nounwind {
  %high = lshr i64 %active, $narrow
  %fits = icmp eq i64 %high, 0
  %function = select i1 %fits, ptr @advance_narrow, ptr @advance
  %left = call i64 %function(ptr %block, i64 %active)
  ret i64 %left
}

; Move a lane of %block, which holds element %home, to the lowest free lane of the queue.
define internal void @enqueue(ptr %w, ptr %block, i64 %lane, i64 %home) nounwind {
entry:
  %queue = getelementptr %Worker, ptr %w, i64 0, i32 1
  %occupied.at = getelementptr %Worker, ptr %w, i64 0, i32 6
  %differing.at = getelementptr %Worker, ptr %w, i64 0, i32 7
  %differing = load i64, ptr %differing.at
  %occupied = load i64, ptr %occupied.at
  %vacant = xor i64 %occupied, -1
  %free = call i64 @llvm.cttz.i64(i64 %vacant, i1 true)
  call void @move(ptr %block, i64 %lane, ptr %queue, i64 %free, i64 %differing)
  %home.at = getelementptr %Worker, ptr %w, i64 0, i32 5, i64 %free
  store i64 %home, ptr %home.at
  %bit = shl i64 1, %free
  %now = or i64 %occupied, %bit
  store i64 %now, ptr %occupied.at
  %count = call i64 @llvm.ctpop.i64(i64 %now)
  %full = icmp eq i64 %count, $lanes
  br i1 %full, label %run, label %done
run:
  call void @run_queue(ptr %w)
  br label %done
done:
  ret void
}

; Run the queue until some lanes finish, and write their results.
define internal void @run_queue(ptr %w) nounwind {
entry:
  %queue = getelementptr %Worker, ptr %w, i64 0, i32 1
  %table = getelementptr %Worker, ptr %w, i64 0, i32 3
  %stage = getelementptr %Worker, ptr %w, i64 0, i32 4
  %occupied.at = getelementptr %Worker, ptr %w, i64 0, i32 6
  %occupied = load i64, ptr %occupied.at
  br label %round
round:
  %left = call i64 @advance_fitting(ptr %queue, i64 %occupied)
  %finished = xor i64 %left, %occupied
  %none = icmp eq i64 %finished, 0
  br i1 %none, label %round, label %leave
leave:
  store i64 %left, ptr %occupied.at
  call void @leave(ptr %stage, i64 0, ptr %queue)
  br label %write
write:
  %rest = phi i64 [%finished, %leave], [%rest.next, %write]
  %lane = call i64 @llvm.cttz.i64(i64 %rest, i1 true)
  %home.at = getelementptr %Worker, ptr %w, i64 0, i32 5, i64 %lane
  %home = load i64, ptr %home.at
  call void @copy_out(ptr %stage, i64 %lane, ptr %table, i64 %home)
  %below = sub i64 %rest, 1
  %rest.next = and i64 %rest, %below
  %more = icmp ne i64 %rest.next, 0
  br i1 %more, label %write, label %done
done:
  ret void
}

; Empty the queue. The last few lanes close ranks, so that they fit one register.
define internal void @drain(ptr %w) nounwind {
entry:
  %queue = getelementptr %Worker, ptr %w, i64 0, i32 1
  %occupied.at = getelementptr %Worker, ptr %w, i64 0, i32 6
  br label %check
check:
  %occupied = load i64, ptr %occupied.at
  %empty = icmp eq i64 %occupied, 0
  br i1 %empty, label %done, label %choose
choose:
  %count = call i64 @llvm.ctpop.i64(i64 %occupied)
  %few = icmp ule i64 %count, $narrow
  %high = lshr i64 %occupied, $narrow
  %spread = icmp ne i64 %high, 0
  %compact = and i1 %few, %spread
  br i1 %compact, label %close, label %run
close:
  %above = call i64 @llvm.cttz.i64(i64 %high, i1 true)
  %lane = add i64 %above, $narrow
  %bit = shl i64 1, %lane
  %without = xor i64 %occupied, %bit
  store i64 %without, ptr %occupied.at
  %home.at = getelementptr %Worker, ptr %w, i64 0, i32 5, i64 %lane
  %home = load i64, ptr %home.at
  call void @enqueue(ptr %w, ptr %queue, i64 %lane, i64 %home)
  br label %check
run:
  call void @run_queue(ptr %w)
  br label %check
done:
  ret void
}

; One thread's share: claim chunks until none is left, then report how many.
; The frame is touched only after a claim, since without one the call may already have returned.
define internal void @work(ptr %job, i64 %me) nounwind {
entry:
  %w = alloca %Worker, align 64
  %first = call i64 @claim(ptr %job, i64 %me)
  %idle = icmp slt i64 %first, 0
  br i1 %idle, label %done, label %begin
begin:
  %frame.at = getelementptr %Job, ptr %job, i64 0, i32 0
  %frame = load ptr, ptr %frame.at
  %n.at = getelementptr %Job, ptr %job, i64 0, i32 1
  %n = load i64, ptr %n.at
  %sample = mul i64 %first, $chunk
  call void @prepare(ptr %w, ptr %frame, i64 %sample)
  br label %chunk
chunk:
  %c = phi i64 [%first, %begin], [%c.next, %next]
  %claimed = phi i64 [1, %begin], [%claimed.next, %next]
  %start = mul i64 %c, $chunk
  %limit = add i64 %start, $chunk
  %end = call i64 @llvm.umin.i64(i64 %limit, i64 %n)
  br label %vector
vector:
  %i = phi i64 [%start, %chunk], [%i.next, %vector]
  %remaining = sub i64 %end, %i
  %count = call i64 @llvm.umin.i64(i64 %remaining, i64 $lanes)
  call void @run_vector(ptr %w, i64 %i, i64 %count)
  %i.next = add i64 %i, $lanes
  %more = icmp ult i64 %i.next, %end
  br i1 %more, label %vector, label %next
next:
  %c.next = call i64 @claim(ptr %job, i64 %me)
  %claimed.next = add i64 %claimed, 1
  %last = icmp slt i64 %c.next, 0
  br i1 %last, label %finish, label %chunk
finish:
  call void @drain(ptr %w)
  %open.at = getelementptr %Job, ptr %job, i64 0, i32 4
  %open = atomicrmw sub ptr %open.at, i64 %claimed release
  br label %done
done:
  ret void
}
