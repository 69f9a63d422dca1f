#include "base/sort.h"

#include "base/random.h"

enum { SHORT_RUN = 12 };

static void swap(ik_keyed *a, ik_keyed *b) {
    const ik_keyed kept = *a;
    *a = *b;
    *b = kept;
}

static void insertion_sort(ik_keyed *items, int64_t count) {
    for (int64_t i = 1; i < count; i++) {
        const ik_keyed item = items[i];
        int64_t j = i;
        for (; j > 0 && ik_precedes(item, items[j - 1]); j--)
            items[j] = items[j - 1];
        items[j] = item;
    }
}

/* Partitions about a pseudo-random pivot, without branching on the data. Returns its place. */
static int64_t partition(ik_keyed *items, int64_t count) {
    swap(&items[ik_random_below((uint64_t)items[0].index, count, count)], &items[count - 1]);
    const ik_keyed pivot = items[count - 1];
    int64_t lower = 0;
    for (int64_t i = 0; i < count - 1; i++) {
        const int64_t goes_left = (items[i].key < pivot.key) |
                                  ((items[i].key == pivot.key) & (items[i].index < pivot.index));
        swap(&items[i], &items[lower]);
        lower += goes_left;
    }
    swap(&items[lower], &items[count - 1]);
    return lower;
}

/* Moves the copies of the first item, which is the least, next to it. Returns the last one's place.
 * Without this, many equal items would take quadratic time. */
static int64_t gather_least(ik_keyed *items, int64_t count) {
    int64_t last = 0;
    for (int64_t i = 1; i < count; i++)
        if (!ik_precedes(items[0], items[i]))
            swap(&items[i], &items[++last]);
    return last;
}

void ik_sort(ik_keyed *items, int64_t count) {
    while (count > SHORT_RUN) {
        int64_t pivot = partition(items, count);
        ik_sort(items, pivot);
        pivot = pivot > 0 ? pivot : gather_least(items, count);
        items += pivot + 1;
        count -= pivot + 1;
    }
    insertion_sort(items, count);
}

void ik_select(ik_keyed *items, int64_t count, int64_t wanted) {
    while (wanted > 0 && wanted < count) {
        const int64_t pivot = partition(items, count);
        if (pivot >= wanted) {
            count = pivot;
        } else {
            items += pivot + 1;
            count -= pivot + 1;
            wanted -= pivot + 1;
        }
    }
}

int64_t ik_find_interval(const int64_t *starts, int64_t count, int64_t value) {
    int64_t low = -1;
    while (count - low > 1) {
        const int64_t middle = low + (count - low) / 2;
        if (starts[middle] <= value)
            low = middle;
        else
            count = middle;
    }
    return low;
}
