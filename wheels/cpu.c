/* Tells Clang's run-time dispatch which level of x86-64 the processor has. Zig's own run-time library reports none,
 * which would leave the kernel with SSE2. The names and bits are those that Clang's resolvers read. */

#ifdef __x86_64__
#include <cpuid.h>

#define HAS(flags, wanted) (((flags) & (wanted)) == (wanted))
#define AVX_STATE 0x06 /* the registers that the operating system saves */
#define AVX512_STATE 0xe6

unsigned __cpu_model[4], __cpu_features2[3];

int __cpu_indicator_init(void) {
    unsigned a, b, c, d, basic, extended, state;
    if (__cpu_model[0]) return 0;
    if (__get_cpuid(1, &a, &b, &basic, &d) && HAS(basic, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C | bit_MOVBE) &&
        __get_cpuid(0x80000001, &a, &b, &extended, &d) && HAS(extended, bit_LZCNT) &&
        __get_cpuid_count(7, 0, &a, &b, &c, &d)) {
        __asm__("xgetbv" : "=a"(state), "=d"(d) : "c"(0));
        int is_v3 = HAS(state, AVX_STATE) && HAS(b, bit_AVX2 | bit_BMI | bit_BMI2);
        int is_v4 = is_v3 && HAS(state, AVX512_STATE) &&
                    HAS(b, bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL);
        __cpu_features2[2] = is_v3 << 1 | is_v4 << 2;
    }
    __cpu_model[0] = 1; /* done; on Windows this is called for every function */
    return 0;
}
#endif
