; The entry point that XLA calls (see xla/ffi/api/c_api.h), and the sharing of its work among threads.
; The last argument of the call is the most threads to use.

declare ptr @malloc(i64)
declare void @free(ptr)
declare i32 @sched_yield()

%Version = type { i64, ptr, i32, i32 }               ; size, extension, major, minor
%Extension = type { i64, i32, ptr, ptr }             ; size, type, next, metadata
%Metadata = type { i64, %Version, i32 }              ; size, version, traits
%List = type { i64, ptr, i64, ptr, ptr }             ; size, extension, count, types, items
%Frame = type { i64, ptr, ptr, ptr, i32, %List, %List, { i64, ptr, i64, ptr, ptr, ptr } }
%Buffer = type { i64, ptr, i32, ptr, i64, ptr }      ; size, extension, type, data, rank, dimensions
%Request = type { i64, ptr, ptr, ptr, ptr }          ; size, extension, and up to three arguments
%Job = type {
  ptr,              ; 0: the call frame
  i64,              ; 1: elements
  i64,              ; 2: chunks
  i64,              ; 3: threads
  i64,              ; 4: chunks not yet finished
  i64,              ; 5: references; the job is on the heap, as a task may start after the call has returned
  i64,              ; 6: the number of the next helper to start
  [9 x i64],
  [0 x [16 x i64]]  ; 8: the next chunk of each thread's own range, on cache lines of their own
}

@mismatch = internal constant [$mismatch_size x i8] c"$mismatch\00"

; Call entry %index of XLA's function table.
define internal ptr @api(ptr %frame, i64 %index, i64 %size, ptr %a, ptr %b, ptr %c) nounwind {
  %request = alloca %Request
  %r0 = insertvalue %Request zeroinitializer, i64 %size, 0
  %r1 = insertvalue %Request %r0, ptr %a, 2
  %r2 = insertvalue %Request %r1, ptr %b, 3
  %r3 = insertvalue %Request %r2, ptr %c, 4
  store %Request %r3, ptr %request
  %api.at = getelementptr %Frame, ptr %frame, i64 0, i32 2
  %api = load ptr, ptr %api.at
  %function.at = getelementptr { i64, ptr, %Version, ptr, [0 x ptr] }, ptr %api, i64 0, i32 4, i64 %index
  %function = load ptr, ptr %function.at
  %error = call ptr %function(ptr %request)
  ret ptr %error
}

; Ask something of the thread pool. False if there is none, and then the caller does all the work.
define internal i1 @pool(ptr %frame, i64 %index, i64 %size, ptr %a, ptr %b) nounwind {
entry:
  %context.at = getelementptr %Frame, ptr %frame, i64 0, i32 3
  %context = load ptr, ptr %context.at
  %error = call ptr @api(ptr %frame, i64 %index, i64 %size, ptr %context, ptr %a, ptr %b)
  %ok = icmp eq ptr %error, null
  br i1 %ok, label %done, label %discard
discard:
  %nothing = call ptr @api(ptr %frame, i64 $Error_Destroy, i64 24, ptr %error, ptr null, ptr null)
  br label %done
done:
  ret i1 %ok
}

; Buffer %k, counting the operands and then the results.
define internal ptr @buffer(ptr %frame, i64 %k) nounwind {
  %is.operand = icmp ult i64 %k, $operands
  %operands.at = getelementptr %Frame, ptr %frame, i64 0, i32 5, i32 4
  %results.at = getelementptr %Frame, ptr %frame, i64 0, i32 6, i32 4
  %list.at = select i1 %is.operand, ptr %operands.at, ptr %results.at
  %list = load ptr, ptr %list.at
  %result = sub i64 %k, $operands
  %index = select i1 %is.operand, i64 %k, i64 %result
  %buffer.at = getelementptr ptr, ptr %list, i64 %index
  %buffer = load ptr, ptr %buffer.at
  ret ptr %buffer
}

; The next chunk for thread %me, or -1: from its own range, whose memory is in its cache, then from others'.
define internal i64 @claim(ptr %job, i64 %me) nounwind {
entry:
  %chunks.at = getelementptr %Job, ptr %job, i64 0, i32 2
  %chunks = load i64, ptr %chunks.at
  %threads.at = getelementptr %Job, ptr %job, i64 0, i32 3
  %threads = load i64, ptr %threads.at
  br label %try
try:
  %tried = phi i64 [0, %entry], [%tried.next, %other]
  %turn = add i64 %me, %tried
  %range = urem i64 %turn, %threads
  %next.at = getelementptr %Job, ptr %job, i64 0, i32 8, i64 %range
  %chunk = atomicrmw add ptr %next.at, i64 1 monotonic
  %after = add i64 %range, 1
  %scaled = mul i64 %after, %chunks
  %end = udiv i64 %scaled, %threads
  %got = icmp ult i64 %chunk, %end
  br i1 %got, label %found, label %other
other:
  %tried.next = add i64 %tried, 1
  %more = icmp ult i64 %tried.next, %threads
  br i1 %more, label %try, label %none
found:
  ret i64 %chunk
none:
  ret i64 -1
}

define internal void @release(ptr %job) nounwind {
entry:
  %references.at = getelementptr %Job, ptr %job, i64 0, i32 5
  %references = atomicrmw sub ptr %references.at, i64 1 acq_rel
  %last = icmp eq i64 %references, 1
  br i1 %last, label %free, label %done
free:
  call void @free(ptr %job)
  br label %done
done:
  ret void
}

define internal void @help(ptr %job) nounwind {
  %me.at = getelementptr %Job, ptr %job, i64 0, i32 6
  %me = atomicrmw add ptr %me.at, i64 1 monotonic
  call void @work(ptr %job, i64 %me)
  call void @release(ptr %job)
  ret void
}

define internal i64 @count_threads(ptr %frame, i64 %n) nounwind {
entry:
  %available.at = alloca i64
  store i64 1, ptr %available.at
  %useful = udiv i64 %n, $elements_per_thread
  %several = icmp ugt i64 %useful, 1
  br i1 %several, label %ask, label %alone
ask:
  %list.at = getelementptr %Frame, ptr %frame, i64 0, i32 5, i32 4
  %list = load ptr, ptr %list.at
  %buffer.at = getelementptr ptr, ptr %list, i64 $operands
  %buffer = load ptr, ptr %buffer.at
  %data.at = getelementptr %Buffer, ptr %buffer, i64 0, i32 3
  %data = load ptr, ptr %data.at
  %limit.short = load i32, ptr %data
  %limit = zext i32 %limit.short to i64
  %ok = call i1 @pool(ptr %frame, i64 $ThreadPool_NumThreads, i64 32, ptr %available.at, ptr null)
  %available = load i64, ptr %available.at
  %allowed = call i64 @llvm.umin.i64(i64 %available, i64 %limit)
  %threads = call i64 @llvm.umin.i64(i64 %allowed, i64 %useful)
  %some = icmp ugt i64 %threads, 0
  br i1 %some, label %shared, label %alone
shared:
  ret i64 %threads
alone:
  ret i64 1
}

; The calling thread takes chunks too, and waits only for chunks that a running thread has claimed.
; So a busy pool can slow it, but never block it.
define internal void @execute(ptr %frame) nounwind {
entry:
  %result = call ptr @buffer(ptr %frame, i64 $operands)
  %dimensions.at = getelementptr %Buffer, ptr %result, i64 0, i32 5
  %dimensions = load ptr, ptr %dimensions.at
  %n = load i64, ptr %dimensions
  %threads = call i64 @count_threads(ptr %frame, i64 %n)
  %padded = add i64 %n, $chunk
  %below = sub i64 %padded, 1
  %chunks = udiv i64 %below, $chunk
  %end = getelementptr %Job, ptr null, i64 0, i32 8, i64 %threads
  %size = ptrtoint ptr %end to i64
  %job = call ptr @malloc(i64 %size)
  %j0 = insertvalue %Job zeroinitializer, ptr %frame, 0
  %j1 = insertvalue %Job %j0, i64 %n, 1
  %j2 = insertvalue %Job %j1, i64 %chunks, 2
  %j3 = insertvalue %Job %j2, i64 %threads, 3
  %j4 = insertvalue %Job %j3, i64 %chunks, 4
  %j5 = insertvalue %Job %j4, i64 %threads, 5
  %j6 = insertvalue %Job %j5, i64 1, 6
  store %Job %j6, ptr %job
  br label %divide
divide:
  %range = phi i64 [0, %entry], [%range.next, %divide]
  %scaled = mul i64 %range, %chunks
  %start = udiv i64 %scaled, %threads
  %next.at = getelementptr %Job, ptr %job, i64 0, i32 8, i64 %range
  store i64 %start, ptr %next.at
  %range.next = add i64 %range, 1
  %more = icmp ult i64 %range.next, %threads
  br i1 %more, label %divide, label %recruit
recruit:
  %hired = phi i64 [1, %divide], [%hired.next, %schedule], [%hired.next, %refused]
  %enough = icmp eq i64 %hired, %threads
  br i1 %enough, label %work, label %schedule
schedule:
  %hired.next = add i64 %hired, 1
  %ok = call i1 @pool(ptr %frame, i64 $ThreadPool_Schedule, i64 40, ptr @help, ptr %job)
  br i1 %ok, label %recruit, label %refused
refused:
  call void @release(ptr %job)
  br label %recruit
work:
  call void @work(ptr %job, i64 0)
  %open.at = getelementptr %Job, ptr %job, i64 0, i32 4
  br label %wait
wait:
  %open = load atomic i64, ptr %open.at acquire, align 8
  %finished = icmp eq i64 %open, 0
  br i1 %finished, label %done, label %yield
yield:
  %ignored = call i32 @sched_yield()
  br label %wait
done:
  call void @release(ptr %job)
  ret void
}

define ptr @handler(ptr %frame) nounwind {
entry:
  %extension.at = getelementptr %Frame, ptr %frame, i64 0, i32 1
  %extension = load ptr, ptr %extension.at
  %plain = icmp eq ptr %extension, null
  br i1 %plain, label %check, label %extended
extended:
  %type.at = getelementptr %Extension, ptr %extension, i64 0, i32 1
  %type = load i32, ptr %type.at
  %query = icmp eq i32 %type, 1
  br i1 %query, label %describe, label %check
describe:
  %metadata.at = getelementptr %Extension, ptr %extension, i64 0, i32 3
  %metadata = load ptr, ptr %metadata.at
  %version.at = getelementptr %Metadata, ptr %metadata, i64 0, i32 1
  store %Version { i64 24, ptr null, i32 $major, i32 $minor }, ptr %version.at
  %traits.at = getelementptr %Metadata, ptr %metadata, i64 0, i32 2
  store i32 0, ptr %traits.at
  ret ptr null
check:
  %size = load i64, ptr %frame
  %end = getelementptr %Frame, ptr null, i64 1
  %expected = ptrtoint ptr %end to i64
  %known = icmp eq i64 %size, %expected
  br i1 %known, label %run, label %refuse
refuse:
  %internal = inttoptr i64 13 to ptr
  %error = call ptr @api(ptr %frame, i64 $Error_Create, i64 28, ptr @mismatch, ptr %internal, ptr null)
  ret ptr %error
run:
  call void @execute(ptr %frame)
  ret ptr null
}
