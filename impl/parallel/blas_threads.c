#include "parallel/blas_threads.h"

#include <cblas.h>
#include <limits.h>
#include <pthread.h>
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

static int uses_openmp(void) {
    return omp_get_max_threads && omp_set_num_threads && openblas_get_parallel() == OPENBLAS_OPENMP;
}

void ik_blas_enter_worker(void) {
    if (uses_openmp())
        omp_set_num_threads(1);
}

int ik_blas_enter(void) {
    const int saved = uses_openmp() ? omp_get_max_threads() : 0;
    pthread_mutex_lock(&lock);
    if (calls_inside++ == 0) {
        host_threads = openblas_get_num_threads();
        if (host_threads != 1)
            openblas_set_num_threads(1);
    }
    pthread_mutex_unlock(&lock);
    ik_blas_enter_worker();
    return saved;
}

void ik_blas_leave(int saved) {
    pthread_mutex_lock(&lock);
    if (--calls_inside == 0 && host_threads != 1)
        openblas_set_num_threads(host_threads);
    pthread_mutex_unlock(&lock);
    if (saved > 0)
        omp_set_num_threads(saved);
}

int ik_blas_most_threads(void) {
    static const char key[] = "MAX_THREADS=";
    /* The serial build is not safe to call from two threads. */
    if (openblas_get_parallel() == OPENBLAS_SEQUENTIAL)
        return 1;
    pthread_mutex_lock(&lock); /* openblas_get_config writes to a static buffer */
    const char *found = strstr(openblas_get_config(), key);
    const long most = found ? strtol(found + strlen(key), NULL, 10) : 0;
    pthread_mutex_unlock(&lock);
    return most > 0 ? (int)most : INT_MAX;
}
