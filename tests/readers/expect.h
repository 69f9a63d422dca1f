/* Checks of what a reader returned. */
#ifndef READERS_EXPECT_H
#define READERS_EXPECT_H

#include "check.h"
#include "table.h"

/* The reader succeeded with exactly these values. Frees the table. */
void expect_table(bool ok, const failure *why, table *data, int64_t rows, int64_t columns,
                  const double *values);

/* The reader failed with a message that contains `words`, and left the table empty. */
void expect_failure(bool ok, const failure *why, table *data, const char *words);

#endif
