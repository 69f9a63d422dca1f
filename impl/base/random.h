/* Random numbers as pure functions of a stream and an index, so that they do not depend on the
 * order of evaluation, the threads or the ranks. */
#ifndef IK_BASE_RANDOM_H
#define IK_BASE_RANDOM_H

#include <math.h>

#include "base/common.h"

/* 64 random bits, which also serve as a further stream. This is the mixer of SplitMix64. */
static inline uint64_t ik_random(uint64_t stream, int64_t index) {
    uint64_t bits = stream + 0x9e3779b97f4a7c15U * ((uint64_t)index + 1);
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return bits ^ bits >> 31;
}

/* A stream of its own for each use of one seed. */
static inline uint64_t ik_stream(int64_t seed, const char *purpose) {
    uint64_t stream = ik_random(0, seed);
    for (; *purpose; purpose++)
        stream = ik_random(stream, *purpose);
    return stream;
}

/* In (0, 1). */
static inline double ik_uniform(uint64_t stream, int64_t index) {
    return ((double)(ik_random(stream, index) >> 12) + 0.5) * 0x1p-52;
}

/* In [0, count). */
static inline int64_t ik_random_below(uint64_t stream, int64_t index, int64_t count) {
    return (int64_t)(ik_random(stream, index) % (uint64_t)count);
}

/* Draw number `index` of `draws` distinct ones in [0, count): one from each of equal strata. */
static inline int64_t ik_stratified(uint64_t stream, int64_t index, int64_t draws, int64_t count) {
    const int64_t start = ik_part_start(count, draws, index);
    return start + ik_random_below(stream, index, ik_part_start(count, draws, index + 1) - start);
}

/* Standard normal, by Box and Muller. */
static inline double ik_normal(uint64_t stream, int64_t index) {
    return sqrt(-2 * log(ik_uniform(stream, 2 * index))) *
           cos(2 * M_PI * ik_uniform(stream, 2 * index + 1));
}

#endif
