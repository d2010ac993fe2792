; LLVM finds all of NEON's instructions by itself, but for this one.

define <8 x i16> @lifesign.q15_multiply(<8 x i16> %a, <8 x i16> %b) {
  %product = call <8 x i16> @llvm.aarch64.neon.sqrdmulh.v8i16(<8 x i16> %a, <8 x i16> %b)
  ret <8 x i16> %product
}
