/* Finds a table in its text: the separator, the header and where the numbers start. */
#ifndef EXAMPLE_LAYOUT_H
#define EXAMPLE_LAYOUT_H

#include "cells.h"
#include "table.h"

typedef struct {
    cursor data;       /* at the first row of numbers */
    cursor header;     /* `at` is NULL without a header */
    int64_t width;     /* cells in a row, with the row label */
    bool row_labels;   /* column 1 is R's row names or the index of pandas */
    bool header_short; /* and the header has no cell above it */
} layout;

bool layout_find(const char *text, const table_settings *settings, layout *found, failure *why);

#endif
