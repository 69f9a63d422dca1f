/* The library tiles its linear algebra over its own threads, so OpenBLAS runs serially meanwhile.
 * Its pthread and OpenMP builds then behave alike, and results do not depend on the thread count.
 */
#ifndef IK_PARALLEL_BLAS_THREADS_H
#define IK_PARALLEL_BLAS_THREADS_H

/* Around a call, on its thread. The last to leave puts the counts back as they were. */
void ik_blas_enter(void);
void ik_blas_leave(void);
/* For a thread of the library's own. */
void ik_blas_enter_worker(void);
/* OpenBLAS has buffers for only so many callers at once. */
int ik_blas_most_threads(void);
/* The library's one process-wide lock, which a forked child finds free. Not around those above. */
void ik_blas_lock(void);
void ik_blas_unlock(void);

#endif
