#include "libsvm.h"

#include <inttypes.h>
#include <string.h>

#include "cells.h"
#include "number.h"

/* The first pass checks the text and measures it; the second, with `data` set, fills the table. */
typedef struct {
    table *data;
    int64_t rows, lowest, highest, line_of_highest;
    failure *why;
} pass;

/* The next word of a line; empty at its end or at a comment. */
static span next_word(const char **at) {
    const char *begin = *at + strspn(*at, " \t");
    *at = begin + strcspn(begin, " \t\n#");
    return (span){begin, *at};
}

/* Splits "index:value". Fifteen digits keep the index exact. */
static bool split_pair(span word, int64_t *index, span *value) {
    const size_t digits = strspn(word.begin, "0123456789");
    double parsed = 0;
    if (digits > 15 || word.begin[digits] != ':' ||
        !number_parse_plain((span){word.begin, word.begin + digits}, &parsed))
        return false;
    *index = (int64_t)parsed;
    *value = (span){word.begin + digits + 1, word.end};
    return true;
}

static bool is_query_id(span word) {
    return strncmp(word.begin, "qid:", 4) == 0;
}

static bool reject(const pass *state, int64_t line, int64_t column, span word, const char *fault) {
    return FAIL(state->why, "line %" PRId64 ", column %" PRId64 ": \"%s\" %s", line, column,
                excerpt_of(word).text, fault);
}

static void record(pass *state, int64_t line, int64_t index, double value) {
    if (state->data)
        state->data->values[state->rows * state->data->columns + index - state->lowest] = value;
    if (index == 0)
        state->lowest = 0;
    if (index > state->highest) {
        state->highest = index;
        state->line_of_highest = line;
    }
}

static bool read_pairs(pass *state, const char *at, int64_t line) {
    for (int64_t column = 2, previous = -1;; column++) {
        const span word = next_word(&at);
        if (word.begin == word.end)
            return true;
        if (column == 2 && is_query_id(word))
            continue;
        int64_t index = 0;
        span digits;
        double value = 0;
        if (!split_pair(word, &index, &digits))
            return reject(state, line, column, word, "is not index:value");
        if (!number_parse_plain(digits, &value))
            return reject(state, line, column, word, "has no finite number after the colon");
        if (index <= previous)
            return reject(state, line, column, word, "does not have a higher index than the last");
        record(state, line, index, value);
        previous = index;
    }
}

static bool read_lines(const char *text, pass *state) {
    state->rows = 0;
    for (cursor position = {.at = text, .line = 1}; *position.at; cursor_skip_line(&position)) {
        const char *at = position.at;
        const span word = next_word(&at);
        double label = 0;
        if (word.begin == word.end)
            continue;
        if (!number_parse_plain(word, &label))
            return reject(state, position.line, 1, word, "is not one finite number, as a label is");
        if (!read_pairs(state, at, position.line))
            return false;
        state->rows++;
        if (state->data)
            state->data->values[state->rows * state->data->columns - 1] = label;
    }
    return true;
}

/* Decided by the first line of two words or more: a point at the origin is a bare label. */
bool libsvm_detect(const char *text) {
    for (cursor position = {.at = text}; *position.at; cursor_skip_line(&position)) {
        const char *at = position.at;
        const span first = next_word(&at), second = next_word(&at);
        int64_t index = 0;
        span value;
        double label = 0;
        if (first.begin != first.end && !number_parse_plain(first, &label))
            return false;
        if (second.begin != second.end)
            return is_query_id(second) || split_pair(second, &index, &value);
    }
    return false;
}

bool libsvm_parse(const char *text, double max_bytes, table *data, failure *why) {
    *data = (table){0};
    pass state = {.lowest = 1, .highest = -1, .why = why};
    if (!read_lines(text, &state))
        return false;
    if (state.highest < 0)
        return FAIL(why, "no line has an index:value pair");
    const int64_t columns = state.highest - state.lowest + 2;
    const double bytes = (double)state.rows * (double)columns * sizeof(double);
    if (bytes > max_bytes)
        return FAIL(why,
                    "line %" PRId64 " has index %" PRId64 ": %" PRId64
                    " dense rows that wide take %.3g bytes, and the limit is %.3g",
                    state.line_of_highest, state.highest, state.rows, bytes, max_bytes);
    state.data = data;
    return table_create(state.rows, columns, data, why) && read_lines(text, &state);
}
