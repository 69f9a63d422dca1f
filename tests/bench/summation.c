/* Fused Gaussian summation, at new points and with a kernel so wide that no block is skipped. */
#include "bench.h"

typedef struct {
    int64_t n, d;
    double *sources, *targets, *weights, *sums;
    double lengthscale;
    int threads;
} summation;

static summation new_summation(int64_t n, int64_t d) {
    return (summation){n,
                       d,
                       new_uniforms(n * d, 0, 1, 1),
                       new_uniforms(n * d, 0, 1, 2),
                       new_normals(n, 3),
                       new_doubles(n),
                       0.4 * sqrt((double)d),
                       bench_threads()};
}

static void summation_free(summation *job) {
    free(job->sources);
    free(job->targets);
    free(job->weights);
    free(job->sums);
}

/* The best of three, in kernel entries a second. */
static double fused_rate(const summation *job) {
    int64_t n = job->n;
    kernel_spec spec = parse_kernel("gaussian lengthscale=%.17g", job->lengthscale);
    solver s = solver_open(NULL, &spec, n, job->d, job->sources, with_overrides("neighbors=0"));
    double best = INFINITY;
    for (int trial = 0; trial < 3; trial++) {
        double start = wall_seconds();
        MUST(invaskit_exact_predict(s.tree, s.kernel, n, job->targets, job->d, 1, 1, job->weights,
                                    n, job->sums, n));
        best = fmin(best, wall_seconds() - start);
    }
    solver_close(&s);
    double *exact =
        new_kernel_sums(&spec, job->d, 100, job->targets, n, job->sources, 1, job->weights);
    report_at_most("error against libm", relative_error(100, job->sums, exact), 1e-12, "");
    free(exact);
    double rate = (double)(n * n) / best;
    report("fused summation", 1e-9 * rate, "G entries/s");
    return rate;
}

enum { SCALAR_SHARE = 4 };

/* The loop that a user would write for the plane, on one in SCALAR_SHARE of the targets. */
static void scalar_loop(void *argument, int thread) {
    const summation *job = argument;
    double factor = -0.5 / (job->lengthscale * job->lengthscale);
    for (int64_t i = thread; i < job->n / SCALAR_SHARE; i += job->threads) {
        double sum = 0;
        for (int64_t j = 0; j < job->n; j++) {
            double dx = job->targets[2 * i] - job->sources[2 * j];
            double dy = job->targets[2 * i + 1] - job->sources[2 * j + 1];
            sum += job->weights[j] * exp(factor * (dx * dx + dy * dy));
        }
        job->sums[i] = sum;
    }
}

BENCH(summation_2, "summation-2", "fused Gaussian summation in the plane, against a libm loop") {
    summation job = new_summation(bench_is_quick() ? 8000 : 32000, 2);
    double fused = fused_rate(&job);
    double best = INFINITY;
    for (int trial = 0; trial < 3; trial++)
        best = fmin(best, time_on_threads(job.threads, scalar_loop, &job));
    double scalar = (double)(job.n * job.n) / SCALAR_SHARE / best;
    report("scalar libm loop", 1e-9 * scalar, "G entries/s");
    report_at_least("fused over scalar", fused / scalar, 6, "times");
    summation_free(&job);
}

BENCH(summation_64, "summation-64", "the same in 64 dimensions, against DGEMM") {
    summation job = new_summation(bench_is_quick() ? 6000 : 20000, 64);
    enum { ROUNDS = 5 };
    double shares[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        const double rate = 1e-9 * 2 * 64 * fused_rate(&job), dgemm = measure_dgemm(job.threads);
        report_text("  %.1f GFlop/s, counting 2d an entry; DGEMM %.1f", rate, dgemm);
        shares[round] = 100 * rate / dgemm;
    }
    report_at_least("of the DGEMM rate, median", median(ROUNDS, shares), 70, "%");
    summation_free(&job);
}
