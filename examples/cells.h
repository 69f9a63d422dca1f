/* Splits the text of text_decode into rows and cells. */
#ifndef EXAMPLE_CELLS_H
#define EXAMPLE_CELLS_H

#include <stdint.h>

#include "text.h"

typedef struct {
    const char *at;
    int64_t line;   /* from 1 */
    char separator; /* ' ' stands for any run of blanks and tabs */
    bool row_ended; /* the last cell read was the last of its row */
} cursor;

typedef struct {
    span content; /* without quotes and surrounding blanks */
    bool quoted;
} cell;

/* Reads the next cell of a row. After its last, the cursor is at the start of the next row. */
cell cell_next(cursor *position);

bool cell_is_empty(cell item);

/* Whether a row starts with a remark: "# ...", or the fence of a Markdown block. Spreadsheet errors
 * such as #N/A are cells, not remarks. */
bool cursor_at_remark(const cursor *position);

/* Moves to the start of the next line. */
void cursor_skip_line(cursor *position);

#endif
