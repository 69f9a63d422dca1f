/* The inlined vector exponential against glibc's libmvec, on one thread and in the first cache. */
#include <stdio.h>

#include "base/simd_math.h"

#if defined(IK_AVX512)
vec libmvec_exp(vec x) __asm__("_ZGVeN8v_exp");
#else
vec libmvec_exp(vec x) __asm__("_ZGVdN4v_exp");
#endif

enum { VECTORS = 128, ROUNDS = 4000, TRIALS = 15 };
static vec inputs[VECTORS], outputs[VECTORS];

static double seconds_of(bool inlined) {
    const double start = ik_seconds();
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; inlined && i < VECTORS; i++)
            outputs[i] = decay(inputs[i]);
        for (int i = 0; !inlined && i < VECTORS; i++)
            outputs[i] = libmvec_exp(-inputs[i]);
        __asm__ volatile("" : : "r"(outputs) : "memory");
    }
    return ik_seconds() - start;
}

/* Narrow kernels underflow in most entries, which libmvec handles one lane at a time. */
static void compare(double largest) {
    double best[2] = {INFINITY, INFINITY};
    for (int i = 0; i < VECTORS * LANES; i++)
        inputs[i / LANES][i % LANES] = largest * (i * 37 % 1021) / 1021;
    for (int trial = 0; trial < 2 * TRIALS; trial++)
        best[trial % 2] = fmin(best[trial % 2], seconds_of(trial % 2));
    printf("%d lanes, exp(-x) for x up to %g: the inlined one is %.2f times as fast as libmvec's\n",
           LANES, largest, best[0] / best[1]);
}

int main(void) {
    compare(30);
    compare(1000);
    return 0;
}
