; Shares the elements of a call among the threads of XLA's pool, each of which runs the @work of driver.ll.
; The last argument of the call is the most threads to use.

declare ptr @malloc(i64)
declare void @free(ptr)
declare i32 @sched_yield()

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
