/* Data that compresses badly: the factorization stays positive definite, and says that it is off.
 */
#include "pipeline.h"

BENCH(kin40k, "kin40k", "positive definite at max_rank 256, with the warning") {
    dataset data = load_dataset(name);
    solution result = solve_dataset(NULL, &data, with_overrides("max_rank=256 form=symmetric"));
    int64_t n = data.train.n;
    double residual = exact_residual(&data, result.x);
    report_solution(&result);
    report("exact residual", residual, "");
    report_at_least("warned of inaccuracy", result.status == INVASKIT_WARNING_INACCURATE, 1, "");
    /* Both hold if K~ is positive semidefinite. */
    report_at_least("log det, less n log lambda",
                    solver_logdet(&result.s) - (double)n * log(data.lambda), 0, "");
    report_at_least("y' A^-1 y", dot_product(n, data.train.targets, result.x), 0, "");
    solution_free(&result);
    dataset_free(&data);
}
