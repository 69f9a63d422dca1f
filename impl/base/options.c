#include "base/options.h"

#include <string.h>

#include "base/names.h"

typedef enum { INTEGER, REAL, STRING } option_type;
static const char *const type_names[] = {"int", "real", "string"};

typedef struct {
    const char *name;
    option_type type;
    double lowest, highest, fallback;
    const char *range; /* of a string: its choices, the default first */
    const char *fallback_text;
    const char *help;
} definition;

#define NUMBER(lowest, highest, fallback)                                                          \
    lowest, highest, fallback, #lowest " to " #highest, #fallback
#define CHOICE(first, others) STRING, 0, 0, 0, first ", " others, first

static const definition table[IK_OPTION_COUNT] = {
    [IK_OPT_THREADS] =
        {"threads", INTEGER, NUMBER(0, 1024, 0),
         "Threads of a context. 0 is one for each core it may use, or OMP_NUM_THREADS if fewer."},
    [IK_OPT_PIN] = {"pin", INTEGER, NUMBER(-1, 1, -1),
                    "1 pins threads to cores during a call and 0 does not. -1 pins when there are "
                    "several NUMA nodes, or several ranks on the machine."},
    [IK_OPT_SIMD] =
        {"simd", CHOICE("auto", "portable, avx2, avx512"),
         "The instruction set of the kernels. auto is the widest that the processor has."},
    [IK_OPT_MEMORY_LIMIT] = {"memory_limit", REAL, NUMBER(0, 1e18, 0),
                             "Bytes that a context may hold on a rank. 0 is its share of what the "
                             "machine, the cgroup and ulimit allow."},
    [IK_OPT_LEAF_SIZE] = {"leaf_size", INTEGER, NUMBER(1, 65536, 160),
                          "The most points in a leaf of the tree."},
    [IK_OPT_NEIGHBORS] =
        {"neighbors", INTEGER, NUMBER(0, 4096, 8),
         "Nearest neighbours kept for each point. They guide the row sample and define S. "
         "With 0, skeletons are checked on every row, which takes time of order N^2."},
    [IK_OPT_SPLIT] = {"split", CHOICE("gaps", "count"),
                      "count halves every node. gaps prefers to cut between clusters and where "
                      "points are sparse, which lowers the ranks."},
    [IK_OPT_GEOMETRY] = {"geometry", CHOICE("euclidean", "sphere"),
                         "On the sphere the first two coordinates are longitude and latitude in "
                         "degrees, and distance is chordal."},
    [IK_OPT_RADIUS] = {"radius", REAL, NUMBER(1e-45, 1e45, 1),
                       "The radius of the sphere, in the unit of the lengthscale."},
    [IK_OPT_SEED] = {"seed", INTEGER, NUMBER(-9.3e18, 9.3e18, 0),
                     "The seed of every random choice."},
    [IK_OPT_TOLERANCE] = {"tolerance", REAL, NUMBER(1e-16, 1, 1e-6),
                          "The error allowed in a column of an off-diagonal block, relative to the "
                          "kernel's largest entry."},
    [IK_OPT_MAX_RANK] = {"max_rank", INTEGER, NUMBER(0, 32768, 0),
                         "The most skeleton points of a node. 0 follows the number of points and "
                         "the memory limit."},
    [IK_OPT_FIXED_RANK] =
        {"fixed_rank", INTEGER, NUMBER(0, 32768, 0),
         "Gives every node this rank, in place of tolerance and max_rank. 0 is adaptive."},
    [IK_OPT_FORM] = {"form", CHOICE("auto", "symmetric, one-sided"),
                     "The form of the compressed matrix. auto is symmetric if the kernel is."},
    [IK_OPT_RESIDUAL_LIMIT] =
        {"residual_limit", REAL, NUMBER(0, 1e300, 1e-2),
         "A factorization warns when its probe's residual against the exact matrix is above this."},
    [IK_OPT_OPERATOR] = {"operator", CHOICE("exact", "compressed, corrected"),
                         "The matrix of an iteration or an error: K, its compressed form, or that "
                         "with the neighbour correction S."},
    [IK_OPT_METHOD] =
        {"method", CHOICE("auto", "cg, gmres"),
         "The iteration. auto is CG if the operator and the preconditioner are symmetric."},
    [IK_OPT_MAX_ITERATIONS] = {"max_iterations", INTEGER, NUMBER(0, 1e9, 500),
                               "The most steps of an iteration or of a likelihood fit."},
    [IK_OPT_RESTART] = {"restart", INTEGER, NUMBER(1, 10000, 50),
                        "Steps of GMRES between restarts."},
    [IK_OPT_SAMPLE_ROWS] = {"sample_rows", INTEGER, NUMBER(1, 1e12, 1000),
                            "Exact rows on which an error is measured."},
    [IK_OPT_LIKELIHOOD] = {"likelihood", CHOICE("ml", "reml"),
                           "The full likelihood, or the restricted one."},
    [IK_OPT_FIX_NUGGET] = {"fix_nugget", INTEGER, NUMBER(0, 1, 0),
                           "1 holds the nugget at its value during a fit."},
    [IK_OPT_NUGGET_LOWER] = {"nugget_lower", REAL, NUMBER(0, 1e300, 0),
                             "The least nugget of a fit."},
    [IK_OPT_NUGGET_UPPER] = {"nugget_upper", REAL, NUMBER(0, 1e300, 1e300),
                             "The greatest nugget of a fit."},
    [IK_OPT_FIT_TOLERANCE] =
        {"fit_tolerance", REAL, NUMBER(1e-12, 1e6, 1e-2),
         "A fit stops when the log-likelihood can rise by no more than about this."},
};

bool ik_option_is_set(const invaskit_options *options, ik_option option) {
    return options && options->values[option].set;
}

int64_t ik_option_int(const invaskit_options *options, ik_option option) {
    return ik_option_is_set(options, option) ? options->values[option].integer
                                             : (int64_t)table[option].fallback;
}

double ik_option_real(const invaskit_options *options, ik_option option) {
    return ik_option_is_set(options, option) ? options->values[option].real
                                             : table[option].fallback;
}

void ik_options_copy(const invaskit_options *from, invaskit_options *to) {
    for (int i = 0; i < IK_OPTION_COUNT; i++)
        to->values[i] = from ? from->values[i] : (ik_option_value){0};
}

void ik_option_put_int(invaskit_options *options, ik_option option, int64_t value) {
    options->values[option] = (ik_option_value){true, value, (double)value};
}

/* The option's index if it takes a value of type `given`; otherwise -1, with the message set. */
static int64_t find_option(const char *name, option_type given) {
    const int64_t i = ik_find_name("option", name, table, IK_OPTION_COUNT, sizeof table[0]);
    if (i < 0 || table[i].type == given || (table[i].type == REAL && given == INTEGER))
        return i;
    ik_status(INVASKIT_ERROR_OPTION, "option \"%s\" has type %s; use invaskit_options_set_%s", name,
              type_names[table[i].type], type_names[table[i].type]);
    return -1;
}

static invaskit_status set_number(invaskit_options *options, const char *name, option_type given,
                                  ik_option_value value) {
    const int64_t i = find_option(name, given);
    if (i < 0)
        return INVASKIT_ERROR_OPTION;
    if (!(value.real >= table[i].lowest && value.real <= table[i].highest))
        return ik_status(INVASKIT_ERROR_OPTION, "option \"%s\" is %g; its range is %s", name,
                         value.real, table[i].range);
    options->values[i] = value;
    return INVASKIT_SUCCESS;
}

invaskit_status ik_options_set_int(invaskit_options *options, const char *name, int64_t value) {
    return set_number(options, name, INTEGER, (ik_option_value){true, value, (double)value});
}

invaskit_status ik_options_set_real(invaskit_options *options, const char *name, double value) {
    return set_number(options, name, REAL, (ik_option_value){true, 0, value});
}

invaskit_status ik_options_set_string(invaskit_options *options, const char *name,
                                      const char *value) {
    const int64_t i = find_option(name, STRING);
    if (i < 0)
        return INVASKIT_ERROR_OPTION;
    const char *choice = table[i].range;
    for (int64_t position = 0; *choice; position++) {
        const size_t length = strcspn(choice, ",");
        if (strlen(value) == length && strncmp(choice, value, length) == 0) {
            ik_option_put_int(options, (ik_option)i, position);
            return INVASKIT_SUCCESS;
        }
        choice += length + strspn(choice + length, ", ");
    }
    return ik_status(INVASKIT_ERROR_OPTION, "option \"%s\" is \"%.64s\"; it must be one of %s",
                     name, value, table[i].range);
}

const char *ik_option_info(int64_t index, const char *field) {
    if (index < 0 || index >= IK_OPTION_COUNT || !field)
        return NULL;
    const definition *option = &table[index];
    const char *const fields[][2] = {{"name", option->name},
                                     {"type", type_names[option->type]},
                                     {"range", option->range},
                                     {"default", option->fallback_text},
                                     {"help", option->help}};
    const int64_t i = ik_find_name("field", field, fields, IK_LENGTH(fields), sizeof fields[0]);
    return i < 0 ? NULL : fields[i][1];
}
