#include "expect.h"

#include <stdio.h>

void expect_table(bool ok, const failure *why, table *data, int64_t rows, int64_t columns,
                  const double *values) {
    if (!CHECK(ok))
        fprintf(stderr, "  the message: %s\n", why->text);
    else if (CHECK_EQUAL(data->rows, rows) && CHECK_EQUAL(data->columns, columns))
        for (int64_t i = 0; i < rows * columns; i++)
            CHECK_EQUAL(data->values[i], values[i]);
    table_free(data);
}

void expect_failure(bool ok, const failure *why, table *data, const char *words) {
    if (CHECK(!ok) && !CHECK(strstr(why->text, words) != NULL))
        fprintf(stderr, "  the message: %s\n", why->text);
    CHECK(ok || (!data->values && !data->names && data->rows == 0));
    table_free(data);
}
