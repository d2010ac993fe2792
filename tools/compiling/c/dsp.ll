; ARM's DSP instructions hold two 16-bit lanes in a register, but LLVM never picks them by itself.
; Some set the GE flags, which `sel` reads. Attribute 0 keeps those in order, and lets loads and stores pass them.

attributes #0 = { nounwind willreturn memory(inaccessiblemem: readwrite) }

define <2 x i16> @lifesign.add(<2 x i16> %a, <2 x i16> %b) {
  %x = bitcast <2 x i16> %a to i32
  %y = bitcast <2 x i16> %b to i32
  %sum = call i32 @llvm.arm.sadd16(i32 %x, i32 %y) #0
  %lanes = bitcast i32 %sum to <2 x i16>
  ret <2 x i16> %lanes
}

define <2 x i16> @lifesign.sub(<2 x i16> %a, <2 x i16> %b) {
  %x = bitcast <2 x i16> %a to i32
  %y = bitcast <2 x i16> %b to i32
  %difference = call i32 @llvm.arm.ssub16(i32 %x, i32 %y) #0
  %lanes = bitcast i32 %difference to <2 x i16>
  ret <2 x i16> %lanes
}

define <2 x i16> @lifesign.or(<2 x i16> %a, <2 x i16> %b) {
  %x = bitcast <2 x i16> %a to i32
  %y = bitcast <2 x i16> %b to i32
  %bits = or i32 %x, %y
  %lanes = bitcast i32 %bits to <2 x i16>
  ret <2 x i16> %lanes
}

; In each lane, a >= b ? yes : no.
define private <2 x i16> @choose(<2 x i16> %a, <2 x i16> %b, <2 x i16> %yes, <2 x i16> %no) {
  call <2 x i16> @lifesign.sub(<2 x i16> %a, <2 x i16> %b)
  %x = bitcast <2 x i16> %yes to i32
  %y = bitcast <2 x i16> %no to i32
  %chosen = call i32 @llvm.arm.sel(i32 %x, i32 %y) #0
  %lanes = bitcast i32 %chosen to <2 x i16>
  ret <2 x i16> %lanes
}

define <2 x i16> @lifesign.maximum(<2 x i16> %a, <2 x i16> %b) {
  %larger = call <2 x i16> @choose(<2 x i16> %a, <2 x i16> %b, <2 x i16> %a, <2 x i16> %b)
  ret <2 x i16> %larger
}

define <2 x i16> @lifesign.minimum(<2 x i16> %a, <2 x i16> %b) {
  %smaller = call <2 x i16> @choose(<2 x i16> %a, <2 x i16> %b, <2 x i16> %b, <2 x i16> %a)
  ret <2 x i16> %smaller
}

define <2 x i16> @lifesign.absolute(<2 x i16> %a) {
  %x = bitcast <2 x i16> %a to i32
  %negated = call i32 @llvm.arm.ssub16(i32 0, i32 %x) #0
  %size = call i32 @llvm.arm.sel(i32 %negated, i32 %x) #0
  %lanes = bitcast i32 %size to <2 x i16>
  ret <2 x i16> %lanes
}

; In each lane, the 16 bits of a * b + rounding from bit `shift` on.
define private <2 x i16> @multiply(<2 x i16> %a, <2 x i16> %b, i32 %rounding, i32 %shift) {
  %x = bitcast <2 x i16> %a to i32
  %y = bitcast <2 x i16> %b to i32
  %low = call i32 @llvm.arm.smlabb(i32 %x, i32 %y, i32 %rounding)
  %high = call i32 @llvm.arm.smlatt(i32 %x, i32 %y, i32 %rounding)
  %rest = sub i32 16, %shift
  %down = ashr i32 %low, %shift
  %up = shl i32 %high, %rest
  %bottom = and i32 %down, 65535
  %top = and i32 %up, -65536
  %both = or i32 %bottom, %top
  %lanes = bitcast i32 %both to <2 x i16>
  ret <2 x i16> %lanes
}

define <2 x i16> @lifesign.mul(<2 x i16> %a, <2 x i16> %b) {
  %product = call <2 x i16> @multiply(<2 x i16> %a, <2 x i16> %b, i32 0, i32 0)
  ret <2 x i16> %product
}

define <2 x i16> @lifesign.q15_multiply(<2 x i16> %a, <2 x i16> %b) {
  %product = call <2 x i16> @multiply(<2 x i16> %a, <2 x i16> %b, i32 16384, i32 15)
  ret <2 x i16> %product
}

define <2 x i16> @lifesign.interleave.1.0(<2 x i16> %a, <2 x i16> %b) {
  %x = bitcast <2 x i16> %a to i32
  %y = bitcast <2 x i16> %b to i32
  %bottom = and i32 %x, 65535
  %top = shl i32 %y, 16
  %both = or i32 %bottom, %top
  %lanes = bitcast i32 %both to <2 x i16>
  ret <2 x i16> %lanes
}

define <2 x i16> @lifesign.interleave.1.1(<2 x i16> %a, <2 x i16> %b) {
  %x = bitcast <2 x i16> %a to i32
  %y = bitcast <2 x i16> %b to i32
  %bottom = lshr i32 %x, 16
  %top = and i32 %y, -65536
  %both = or i32 %bottom, %top
  %lanes = bitcast i32 %both to <2 x i16>
  ret <2 x i16> %lanes
}
