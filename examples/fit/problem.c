#include "problem.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "geoid.h"
#include "geometry.h"
#include "libsvm.h"

enum { MOST_CLASSES = 1000, MOST_VALIDATION_ROWS = 5000 };

static bool parse_either(const char *text, const table_settings *reading, table *data,
                         failure *why) {
    if (!libsvm_detect(text))
        return table_parse(text, reading, data, why);
    if (reading->target || reading->features)
        return FAIL(why, "--target and --features are for tables, and this is a LIBSVM file");
    const double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    return libsvm_parse(text, memory / 2, data, why);
}

static void describe_table(const char *source, const table *data) {
    printf("data         %s: %" PRId64 " rows", source, data->rows);
    if (data->first_line > 1)
        printf(" from line %" PRId64, data->first_line);
    printf(", %" PRId64 " feature%s", data->columns - 1, data->columns == 2 ? "" : "s");
    if (data->names) {
        for (int64_t k = 0; k < data->columns - 1 && k < 5; k++)
            printf("%s%s", k ? ", " : " (", data->names[k].text);
        printf("%s), target %s", data->columns > 6 ? ", ..." : "",
               data->names[data->columns - 1].text);
    }
    puts(data->row_labels ? "; the unnamed first column is taken for row labels" : "");
}

static bool load(const arguments *given, table *data, failure *why) {
    const char *source = given->path ? given->path : GEOID_PATH;
    failure cause;
    char *text = given->path ? text_read(source, &cause) : NULL;
    const bool ok = given->path ? text && parse_either(text, &given->reading, data, &cause)
                                : geoid_read(source, data, &cause);
    free(text);
    if (strcmp(source, "-") == 0)
        source = "standard input";
    if (!ok)
        return FAIL(why, "%s: %s%s", source, cause.text,
                    given->path ? "" : ". The geoid is in Debian's package proj-data");
    describe_table(source, data);
    return true;
}

static void shuffle(table *data, uint64_t seed) {
    unsigned short state[3] = {seed >> 32, seed & 0xFFFF, (seed >> 16) & 0xFFFF};
    for (int64_t i = data->rows - 1; i > 0; i--) {
        double *a = data->values + i * data->columns;
        double *b = data->values + (int64_t)(erand48(state) * (double)(i + 1)) * data->columns;
        for (int64_t k = 0; k < data->columns; k++) {
            const double kept = a[k];
            a[k] = b[k];
            b[k] = kept;
        }
    }
}

/* Under --points, the held-out share is one of the training rows, as far as there are rows left. */
static bool split(const arguments *given, problem *job, failure *why) {
    const int64_t rows = job->data.rows, stride = job->data.columns;
    const int64_t held = (int64_t)ceil(given->held_out * fmin((double)rows, given->points));
    const double left = fmin((double)(rows - held), given->points);
    const int64_t validation =
        isnan(given->lambda) ? (int64_t)fmin(ceil(left / 10), MOST_VALIDATION_ROWS) : 0;
    const int64_t train = (int64_t)fmin((double)(rows - held - validation), given->points);
    if (train < 1)
        return FAIL(why, "%" PRId64 " rows leave none to train on: give --held-out 0 and --lambda",
                    rows);
    job->held_out = (part){held, stride, job->data.values};
    job->validation = (part){validation, stride, job->held_out.points + held * stride};
    job->train = (part){train, stride, job->validation.points + validation * stride};
    return true;
}

int compare_doubles(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

typedef struct {
    int64_t distinct;
    double mean, commonest;
    double fractional; /* a target that is no label, or NaN */
} census;

static bool take_census(part rows, census *count, failure *why) {
    double *sorted = calloc((size_t)rows.n, sizeof *sorted);
    if (!sorted)
        return FAIL(why, "out of memory");
    *count = (census){.fractional = NAN};
    for (int64_t i = 0; i < rows.n; i++) {
        sorted[i] = target_of(rows, i);
        count->mean += sorted[i] / (double)rows.n;
        if (sorted[i] != floor(sorted[i]) || fabs(sorted[i]) > 1e15)
            count->fractional = sorted[i];
    }
    qsort(sorted, (size_t)rows.n, sizeof *sorted, compare_doubles);
    for (int64_t i = 0, run = 0, longest = 0; i < rows.n; i++) {
        run = i > 0 && sorted[i] == sorted[i - 1] ? run + 1 : 1;
        count->distinct += run == 1;
        if (run > longest) {
            longest = run;
            count->commonest = sorted[i];
        }
    }
    free(sorted);
    return true;
}

static bool single_out(double label, table *data, failure *why) {
    int64_t found = 0;
    for (int64_t i = 1; i <= data->rows; i++) {
        double *target = data->values + i * data->columns - 1;
        found += *target == label;
        *target = *target == label ? 1 : -1;
    }
    return found > 0 || FAIL(why, "--positive: no row has the label %g", label);
}

static bool check_labels(census all, census train, failure *why) {
    if (!isnan(all.fractional))
        return FAIL(why, "class labels are whole numbers, and one target is %.15g", all.fractional);
    if (train.distinct < 2 || all.distinct > MOST_CLASSES)
        return FAIL(why, "a classifier takes 2 to %d labels, and the training rows have %" PRId64,
                    MOST_CLASSES, train.distinct < 2 ? train.distinct : all.distinct);
    return true;
}

static bool choose_task(const arguments *given, problem *job, failure *why) {
    census all, train;
    if (!take_census((part){job->data.rows, job->data.columns, job->data.values}, &all, why) ||
        !take_census(job->train, &train, why))
        return false;
    const bool open = given->goal == TASK_AUTO && isnan(all.fractional);
    job->classify = given->goal == TASK_CLASSIFY || (open && all.distinct == 2);
    job->baseline = job->classify ? train.commonest : train.mean;
    if (job->classify && !check_labels(all, train, why))
        return false;
    if (job->classify)
        printf("task         classification into %" PRId64 " classes\n", train.distinct);
    else
        printf("task         regression%s\n",
               open && all.distinct <= 30 ? " (if the targets are labels, give --classify)" : "");
    return true;
}

bool problem_prepare(const arguments *given, problem *job, failure *why) {
    *job = (problem){0};
    if (!load(given, &job->data, why) || (given->sphere && !check_sphere(&job->data, why)))
        return false;
    if (!isnan(given->positive) && !single_out(given->positive, &job->data, why))
        return false;
    job->d = job->data.columns - 1;
    shuffle(&job->data, (uint64_t)given->seed);
    if (!split(given, job, why) || !choose_task(given, job, why))
        return false;
    printf("rows         %" PRId64 " to train on, ", job->train.n);
    if (job->validation.n)
        printf("%" PRId64 " to choose lambda, ", job->validation.n);
    printf("%" PRId64 " held out\n", job->held_out.n);
    scale_features(given, job);
    return true;
}
