; Adds the rows of a sparse matrix whose amounts are positive. See rows.py for the operands.

define internal ptr @data(ptr %frame, i64 %k) nounwind {
  %buffer = call ptr @buffer(ptr %frame, i64 %k)
  %data.at = getelementptr %Buffer, ptr %buffer, i64 0, i32 3
  %data = load ptr, ptr %data.at
  ret ptr %data
}

define internal i64 @extent(ptr %frame, i64 %k, i64 %axis) nounwind {
  %buffer = call ptr @buffer(ptr %frame, i64 %k)
  %dimensions.at = getelementptr %Buffer, ptr %buffer, i64 0, i32 5
  %dimensions = load ptr, ptr %dimensions.at
  %extent.at = getelementptr i64, ptr %dimensions, i64 %axis
  %extent = load i64, ptr %extent.at
  ret i64 %extent
}

define internal void @execute(ptr %frame) nounwind {
entry:
  %amounts = call ptr @data(ptr %frame, i64 0)
  %starts = call ptr @data(ptr %frame, i64 1)
  %columns = call ptr @data(ptr %frame, i64 2)
  %values = call ptr @data(ptr %frame, i64 3)
  %value.index = call ptr @data(ptr %frame, i64 4)
  %offsets = call ptr @data(ptr %frame, i64 5)
  %offset.index = call ptr @data(ptr %frame, i64 6)
  %negative.at = call ptr @data(ptr %frame, i64 7)
  %negative = load i32, ptr %negative.at
  %width.at = getelementptr i32, ptr %negative.at, i64 1
  %width.short = load i32, ptr %width.at
  %width = zext i32 %width.short to i64
  %sums = call ptr @data(ptr %frame, i64 $operands)
  %members = call i64 @extent(ptr %frame, i64 0, i64 0)
  %rows = call i64 @extent(ptr %frame, i64 0, i64 1)
  br label %member
member:
  %b = phi i64 [0, %entry], [%b.next, %member.end]
  %amounts.first = mul i64 %b, %rows
  %own.amounts = getelementptr $real, ptr %amounts, i64 %amounts.first
  %sums.first = mul i64 %b, %width
  %own.sums = getelementptr $real, ptr %sums, i64 %sums.first
  br label %row
row:
  %i = phi i64 [0, %member], [%i.next, %row.end]
  %i.next = add i64 %i, 1
  %amount.at = getelementptr $real, ptr %own.amounts, i64 %i
  %amount = load $real, ptr %amount.at
  %active = fcmp ogt $real %amount, 0.0
  br i1 %active, label %open, label %row.end
open:
  %first.at = getelementptr i32, ptr %starts, i64 %i
  %first = load i32, ptr %first.at
  %end.at = getelementptr i32, ptr %starts, i64 %i.next
  %end = load i32, ptr %end.at
  %empty = icmp eq i32 %first, %end
  br i1 %empty, label %row.end, label %add
add:
  %k = phi i32 [%first, %open], [%k.next, %add]
$indices
  %value.at = getelementptr $real, ptr %values, i32 %value.place
  %value = load $real, ptr %value.at
  %offset.at = getelementptr i32, ptr %offsets, i32 %offset.place
  %offset = load i32, ptr %offset.at
  %is.negative = fcmp olt $real %value, 0.0
  %sign.mask = sext i1 %is.negative to i32
  %shift = and i32 %sign.mask, %negative
  %base = add i32 %offset, %shift
  %place = add i32 %base, %column
  %sum.at = getelementptr $real, ptr %own.sums, i32 %place
  %sum = load $real, ptr %sum.at
  %term = fmul $real %amount, %value
  %total = fadd $real %sum, %term
  store $real %total, ptr %sum.at
  %k.next = add i32 %k, 1
  %more = icmp ult i32 %k.next, %end
  br i1 %more, label %add, label %row.end
row.end:
  %more.rows = icmp ult i64 %i.next, %rows
  br i1 %more.rows, label %row, label %member.end
member.end:
  %b.next = add i64 %b, 1
  %more.members = icmp ult i64 %b.next, %members
  br i1 %more.members, label %member, label %done
done:
  ret void
}
