/* Watches and fails the library's allocations, in programs linked with --wrap. */
#ifndef SUPPORT_ALLOCATOR_H
#define SUPPORT_ALLOCATOR_H

#include <stdbool.h>
#include <stdint.h>

/* Fails the allocation that comes after `successes` more, and that one alone. */
void allocator_fail_after(int64_t successes);

/* Calls that off, and tells whether the failure had happened. */
bool allocator_disarm(void);

/* Allocations asked for so far, and those not yet freed. */
int64_t allocator_calls(void);
int64_t allocator_live_blocks(void);
int64_t allocator_live_bytes(void);

/* The most bytes that were live at once since the last call of this function. */
int64_t allocator_take_peak(void);

#endif
