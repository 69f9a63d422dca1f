#include "table.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "columns.h"
#include "number.h"

typedef struct {
    int64_t line, column; /* the column from 0 */
    span content;
} place;

typedef struct {
    const table_settings *settings;
    layout found;
    column_choice choice;
    char decimal;      /* the mark seen so far, */
    place first_mark;  /* where it first stood, */
    bool mark_certain; /* and whether some cell shows that it does not group thousands */
    bool ends_flush;   /* some row has no empty cell after the last column */
    failure *why;
} reader;

static bool reject(const reader *state, place at, const char *fault, const char *cure) {
    char name[sizeof(excerpt) + 4] = "", shown[sizeof(excerpt) + 4] = "";
    const span *names = state->choice.names;
    if (at.column < state->choice.width && names[at.column].begin != names[at.column].end)
        snprintf(name, sizeof name, " (%s)", excerpt_of(names[at.column]).text);
    if (at.content.begin != at.content.end)
        snprintf(shown, sizeof shown, "\"%s\" ", excerpt_of(at.content).text);
    return FAIL(state->why, "line %" PRId64 ", column %" PRId64 "%s: %s%s%s", at.line,
                at.column + 1, name, shown, fault, cure);
}

static const char decimal_cure[] =
    ". Say which mark is decimal: --decimal point or --decimal comma";

/* A fault in the very first row may mean that the table starts elsewhere. */
static const char *start_cure(const reader *state, place at) {
    if (at.line != state->found.data.line)
        return "";
    return ". If the numbers start on another line, give --first-line; to leave a column out, "
           "--features";
}

static bool note_mark(reader *state, place at, number parsed) {
    if (!parsed.decimal)
        return true;
    if (!state->decimal) {
        state->decimal = parsed.decimal;
        state->first_mark = at;
    }
    state->mark_certain = state->mark_certain || !parsed.ambiguous;
    if (parsed.decimal == state->decimal)
        return true;
    char fault[160];
    snprintf(fault, sizeof fault, "has another decimal mark than \"%s\" on line %" PRId64,
             excerpt_of(state->first_mark.content).text, state->first_mark.line);
    return reject(state, at, fault, decimal_cure);
}

/* 1.234 alone is taken as C would take it, except between semicolons, which go with 1.234,5. */
static bool check_mark(const reader *state) {
    if (!state->decimal || state->mark_certain ||
        (state->decimal == '.' && state->found.data.separator != ';'))
        return true;
    return reject(state, state->first_mark, "may have decimals or thousands", decimal_cure);
}

/* With no header to tell, an empty last cell in every row may be a target that was never filled in.
 */
static bool check_last_column(const reader *state) {
    if (state->ends_flush || state->found.header.at || state->settings->target)
        return true;
    char cure[96];
    snprintf(cure, sizeof cure, ". If the rows only end in a separator, give --target %" PRId64,
             state->choice.width);
    const place at = {.line = state->found.data.line, .column = state->choice.width};
    return reject(state, at, "the value is missing, here and in every row", cure);
}

static bool store(reader *state, place at, double *row) {
    const bool empty = at.content.begin == at.content.end;
    if (at.column >= state->choice.width)
        return empty || reject(state, at, "lies beyond the last column", start_cure(state, at));
    const int64_t slot = state->choice.slots[at.column];
    if (slot < 0)
        return true;
    if (empty)
        return reject(state, at, "the value is missing", start_cure(state, at));
    number parsed;
    if (!number_parse(at.content, state->settings->decimal, &parsed))
        return reject(state, at, "is not a finite number", start_cure(state, at));
    row[slot] = parsed.value;
    return note_mark(state, at, parsed);
}

static bool read_row(reader *state, cursor *position, double *row) {
    place at = {0};
    do {
        at.line = position->line;
        at.content = cell_next(position).content;
        if (!store(state, at, row))
            return false;
        at.column++;
    } while (!position->row_ended);
    state->ends_flush = state->ends_flush || at.column == state->choice.width;
    /* Even if the last columns are not chosen, the cells of a short row may have shifted. */
    at.content.begin = at.content.end;
    return at.column >= state->choice.width ||
           reject(state, at, "the value is missing", start_cure(state, at));
}

/* Moves past blank rows, rows of bare separators and remarks. False at the end of the text. */
static bool find_row(cursor *position) {
    while (*position->at) {
        cursor ahead = *position;
        if (cursor_at_remark(&ahead))
            cursor_skip_line(&ahead);
        else
            do {
                if (!cell_is_empty(cell_next(&ahead)))
                    return true;
            } while (!ahead.row_ended);
        *position = ahead;
    }
    return false;
}

static bool resize(table *data, int64_t rows, failure *why) {
    double *values = reallocarray(data->values, (size_t)rows, data->columns * sizeof *values);
    if (!values)
        return FAIL(why, "out of memory for %" PRId64 " rows of %" PRId64, rows, data->columns);
    data->values = values;
    return true;
}

static bool read_rows(reader *state, table *data) {
    int64_t capacity = 0;
    for (cursor position = state->found.data; find_row(&position); data->rows++) {
        if (data->rows == capacity) {
            capacity += capacity / 2 + 16;
            if (!resize(data, capacity, state->why))
                return false;
        }
        if (!read_row(state, &position, data->values + data->rows * data->columns))
            return false;
    }
    if (data->rows == 0)
        return FAIL(state->why, "there is no row of numbers");
    return resize(data, data->rows, state->why);
}

static bool describe(const reader *state, table *data) {
    const column_choice *choice = &state->choice;
    data->columns = choice->chosen;
    data->first_line = state->found.data.line;
    data->row_labels = state->found.row_labels && choice->slots[0] < 0;
    if (!state->found.header.at)
        return true;
    data->names = calloc((size_t)data->columns, sizeof *data->names);
    if (!data->names)
        return FAIL(state->why, "out of memory for the names of the columns");
    for (int64_t column = 0; column < choice->width; column++)
        if (choice->slots[column] >= 0)
            data->names[choice->slots[column]] = excerpt_of(choice->names[column]);
    return true;
}

bool table_parse(const char *text, const table_settings *settings, table *data, failure *why) {
    static const table_settings automatic = {0};
    reader state = {.settings = settings ? settings : &automatic, .why = why};
    *data = (table){0};
    const bool ok = layout_find(text, state.settings, &state.found, why) &&
                    columns_choose(&state.found, state.settings, &state.choice, why) &&
                    describe(&state, data) && read_rows(&state, data) && check_mark(&state) &&
                    check_last_column(&state);
    columns_free(&state.choice);
    if (!ok)
        table_free(data);
    return ok;
}

bool table_read(const char *path, const table_settings *settings, table *data, failure *why) {
    *data = (table){0};
    char *text = text_read(path, why);
    const bool ok = text && table_parse(text, settings, data, why);
    free(text);
    return ok;
}

bool table_create(int64_t rows, int64_t columns, table *data, failure *why) {
    *data = (table){.values = calloc((size_t)rows, columns * sizeof(double))};
    if (!data->values)
        return FAIL(why, "out of memory for %" PRId64 " rows of %" PRId64, rows, columns);
    data->rows = rows;
    data->columns = columns;
    return true;
}

void table_free(table *data) {
    free(data->values);
    free(data->names);
    *data = (table){0};
}
