#include "parallel/blas_threads.h"

#include <cblas.h>
#include <limits.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* Present only if OpenBLAS or the host brought an OpenMP runtime. OpenBLAS's OpenMP build follows
 * each calling thread's own OpenMP count. */
extern int omp_get_max_threads(void) __attribute__((weak));
extern void omp_set_num_threads(int threads) __attribute__((weak));

/* OpenBLAS's count is process-wide: the first call in saves it and the last one out restores it. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int calls_inside;
static int host_threads;
static bool restore_pending; /* by calls that a fork left behind */

/* A thread has several calls if a callback makes one, or switches to another coroutine. In the
 * second case they may end in any order. */
static _Thread_local int own_calls, own_openmp_threads;

void ik_blas_lock(void) {
    pthread_mutex_lock(&lock);
}

void ik_blas_unlock(void) {
    pthread_mutex_unlock(&lock);
}

/* Only the thread that forked lives on. Restoring the count here would start OpenBLAS's threads in
 * a child that may only want to exec, so that waits for the end of the child's next call. */
static void resume_in_child(void) {
    restore_pending |= calls_inside > 0 && own_calls == 0;
    calls_inside = own_calls;
    ik_blas_unlock();
}

/* Handlers that prepare a fork run last to first, so this lock is taken before OpenBLAS's own. */
__attribute__((constructor)) static void watch_forks(void) {
    (void)pthread_atfork(ik_blas_lock, ik_blas_unlock, resume_in_child);
}

static int uses_openmp(void) {
    return omp_get_max_threads && omp_set_num_threads && openblas_get_parallel() == OPENBLAS_OPENMP;
}

void ik_blas_enter_worker(void) {
    if (uses_openmp())
        omp_set_num_threads(1);
}

void ik_blas_enter(void) {
    if (own_calls++ == 0 && uses_openmp())
        own_openmp_threads = omp_get_max_threads();
    ik_blas_lock();
    if (calls_inside++ == 0) {
        const int found = openblas_get_num_threads();
        if (found != 1)
            openblas_set_num_threads(1);
        if (found != 1 || !restore_pending)
            host_threads = found;
        restore_pending = false;
    }
    ik_blas_unlock();
    ik_blas_enter_worker();
}

void ik_blas_leave(void) {
    ik_blas_lock();
    if (--calls_inside == 0 && host_threads != 1)
        openblas_set_num_threads(host_threads);
    ik_blas_unlock();
    if (--own_calls == 0 && uses_openmp())
        omp_set_num_threads(own_openmp_threads);
}

int ik_blas_most_threads(void) {
    static const char key[] = "MAX_THREADS=";
    /* The serial build is not safe to call from two threads. */
    if (openblas_get_parallel() == OPENBLAS_SEQUENTIAL)
        return 1;
    ik_blas_lock(); /* openblas_get_config writes to a static buffer */
    const char *found = strstr(openblas_get_config(), key);
    const long most = found ? strtol(found + strlen(key), NULL, 10) : 0;
    ik_blas_unlock();
    return most > 0 ? (int)most : INT_MAX;
}
