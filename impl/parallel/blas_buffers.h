/* OpenBLAS maps a large buffer for each thread that is inside it at once, and keeps it for reuse.
 * If the mapping fails it tries again for ever, and if it runs out of slots it prints. So a thread
 * works for the library only once its buffer is sure. */
#ifndef IK_PARALLEL_BLAS_BUFFERS_H
#define IK_PARALLEL_BLAS_BUFFERS_H

#include <stdbool.h>

enum { IK_BLAS_BUFFER = 129 << 20 };

/* Counts a calling thread in, and says whether it has a buffer. */
bool ik_admit_caller(void);
/* Counts in as many of `wanted` workers as there is room for, each with a stack of so many bytes,
 * and returns their number. On the calling thread, outside BLAS. */
int ik_admit_workers(int wanted, double stack);
void ik_dismiss_threads(int count);

#endif
