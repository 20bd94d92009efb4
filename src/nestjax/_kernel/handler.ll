; The entry point that XLA calls (see xla/ffi/api/c_api.h). It hands the call frame to an @execute.

%Version = type { i64, ptr, i32, i32 }               ; size, extension, major, minor
%Extension = type { i64, i32, ptr, ptr }             ; size, type, next, metadata
%Metadata = type { i64, %Version, i32 }              ; size, version, traits
%List = type { i64, ptr, i64, ptr, ptr }             ; size, extension, count, types, items
%Frame = type { i64, ptr, ptr, ptr, i32, %List, %List, { i64, ptr, i64, ptr, ptr, ptr } }
%Buffer = type { i64, ptr, i32, ptr, i64, ptr }      ; size, extension, type, data, rank, dimensions
%Request = type { i64, ptr, ptr, ptr, ptr }          ; size, extension, and up to three arguments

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
