/* Ordering by key. Ties go by index, so the order is total and the same everywhere. */
#ifndef IK_BASE_SORT_H
#define IK_BASE_SORT_H

#include "base/common.h"

typedef struct {
    double key;
    int64_t index;
} ik_keyed;

static inline bool ik_precedes(ik_keyed a, ik_keyed b) {
    return a.key < b.key || (a.key == b.key && a.index < b.index);
}

void ik_sort(ik_keyed *items, int64_t count);
/* Moves the `wanted` least items to the front, in no particular order. */
void ik_select(ik_keyed *items, int64_t count, int64_t wanted);
/* The last position in the rising array `starts` whose value is at most `value`, or -1. */
int64_t ik_find_interval(const int64_t *starts, int64_t count, int64_t value);

#endif
