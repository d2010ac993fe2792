/* CMSIS-DSP's source package lacks this header of CMSIS-Core. It gives each name its one instruction. */
#include <arm_acle.h>

#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __STATIC_INLINE static inline
#define __WEAK __attribute__((weak))

#define __CLZ __clz
#define __ROR __ror
#define __SSAT __ssat
#define __USAT __usat
#define __QADD __qadd
#define __QSUB __qsub
#define __QADD16 __qadd16
#define __QSUB16 __qsub16
#define __QASX __qasx
#define __QSAX __qsax
#define __SHADD16 __shadd16
#define __SHSUB16 __shsub16
#define __SHASX __shasx
#define __SHSAX __shsax
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMUSD __smusd
#define __SMUSDX __smusdx
#define __PKHBT(bottom, top, shift) __extension__({ \
    uint32_t packed; \
    __asm__("pkhbt %0, %1, %2, lsl %3" : "=r"(packed) : "r"((uint32_t)(bottom)), "r"((uint32_t)(top)), "I"(shift)); \
    packed; })
