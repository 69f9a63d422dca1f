/* Chooses the features and the target among a table's columns. */
#ifndef EXAMPLE_COLUMNS_H
#define EXAMPLE_COLUMNS_H

#include "layout.h"

typedef struct {
    span *names;    /* of each column of the text; empty if it has none */
    int64_t *slots; /* where each goes in the result, or -1 */
    int64_t width, chosen;
} column_choice;

/* Call columns_free whether or not it succeeds. */
bool columns_choose(const layout *found, const table_settings *settings, column_choice *choice,
                    failure *why);

void columns_free(column_choice *choice);

#endif
