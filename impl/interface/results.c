/* Exported: results by name. */
#include "interface/checks.h"
#include "model/gp.h"
#include "model/ridge.h"

/* A context's results change, so they are read when asked for. Past the last the name is NULL. */
static ik_result context_result(const invaskit_context *context, int64_t index) {
    const ik_result results[] = {{"threads", context->threads},
                                 {"pin", context->pin},
                                 {"memory_limit", context->memory_limit},
                                 {"bytes", ik_budget_held(context->budget)},
                                 {"rank", context->transport.rank},
                                 {"ranks", context->transport.size},
                                 {"messages", (double)context->traffic.messages},
                                 {"message_bytes", (double)context->traffic.bytes},
                                 {"row_messages", (double)context->row_traffic.messages},
                                 {"row_bytes", (double)context->row_traffic.bytes}};
    return index >= 0 && index < IK_LENGTH(results) ? results[index] : (ik_result){0};
}

invaskit_status invaskit_context_get(const invaskit_context *context, const char *name,
                                     double *value) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_report report = {0};
    for (ik_result next = context_result(context, 0); next.name;
         next = context_result(context, report.count))
        ik_report_set(&report, next.name, next.value);
    return ik_report_get(&report, name, value);
}

const char *invaskit_context_result_name(const invaskit_context *context, int64_t index) {
    return ik_is_handle(context, IK_CONTEXT, "context") ? context_result(context, index).name
                                                        : NULL;
}

invaskit_status invaskit_tree_get(const invaskit_tree *tree, const char *name, double *value) {
    return ik_is_handle(tree, IK_TREE, "tree") ? ik_report_get(&tree->report, name, value)
                                               : INVASKIT_ERROR_ARGUMENT;
}

const char *invaskit_tree_result_name(const invaskit_tree *tree, int64_t index) {
    return ik_is_handle(tree, IK_TREE, "tree") ? ik_report_name(&tree->report, index) : NULL;
}

invaskit_status invaskit_matrix_get(const invaskit_matrix *matrix, const char *name,
                                    double *value) {
    return ik_is_handle(matrix, IK_MATRIX, "matrix") ? ik_report_get(&matrix->report, name, value)
                                                     : INVASKIT_ERROR_ARGUMENT;
}

const char *invaskit_matrix_result_name(const invaskit_matrix *matrix, int64_t index) {
    return ik_is_handle(matrix, IK_MATRIX, "matrix") ? ik_report_name(&matrix->report, index)
                                                     : NULL;
}

invaskit_status invaskit_factors_get(const invaskit_factors *factors, const char *name,
                                     double *value) {
    return ik_is_handle(factors, IK_FACTORS, "factors")
               ? ik_report_get(&factors->report, name, value)
               : INVASKIT_ERROR_ARGUMENT;
}

const char *invaskit_factors_result_name(const invaskit_factors *factors, int64_t index) {
    return ik_is_handle(factors, IK_FACTORS, "factors") ? ik_report_name(&factors->report, index)
                                                        : NULL;
}

invaskit_status invaskit_ridge_get(const invaskit_ridge *ridge, const char *name, double *value) {
    return ik_is_handle(ridge, IK_RIDGE, "ridge") ? ik_report_get(&ridge->report, name, value)
                                                  : INVASKIT_ERROR_ARGUMENT;
}

const char *invaskit_ridge_result_name(const invaskit_ridge *ridge, int64_t index) {
    return ik_is_handle(ridge, IK_RIDGE, "ridge") ? ik_report_name(&ridge->report, index) : NULL;
}

invaskit_status invaskit_gp_get(const invaskit_gp *gp, const char *name, double *value) {
    return ik_is_handle(gp, IK_GP, "gp") ? ik_report_get(&gp->report, name, value)
                                         : INVASKIT_ERROR_ARGUMENT;
}

const char *invaskit_gp_result_name(const invaskit_gp *gp, int64_t index) {
    return ik_is_handle(gp, IK_GP, "gp") ? ik_report_name(&gp->report, index) : NULL;
}
