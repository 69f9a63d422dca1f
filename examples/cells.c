#include "cells.h"

#include <string.h>

static bool is_blank(char c, char separator) {
    return c == ' ' || (c == '\t' && separator != '\t');
}

static const char *skip_blanks(const char *at, char separator) {
    while (is_blank(*at, separator))
        at++;
    return at;
}

static bool ends_cell(char c, char separator) {
    return c == separator || c == '\n' || c == '\0' || (separator == ' ' && c == '\t');
}

static span trim(span piece) {
    for (;;) {
        const ptrdiff_t length = piece.end - piece.begin;
        if (length >= 1 && is_blank(piece.begin[0], 0))
            piece.begin++;
        else if (length >= 1 && is_blank(piece.end[-1], 0))
            piece.end--;
        else if (length >= 2 && memcmp(piece.begin, "\u00A0", 2) == 0)
            piece.begin += 2;
        else if (length >= 2 && memcmp(piece.end - 2, "\u00A0", 2) == 0)
            piece.end -= 2;
        else
            return piece;
    }
}

/* The quote that closes a cell, or NULL if the opening one is only a character. A quoted cell may
 * hold separators, doubled quotes and line ends. */
static const char *closing_quote(const char *opening, char separator) {
    const char *quote = strchr(opening + 1, '"');
    while (quote && quote[1] == '"')
        quote = strchr(quote + 2, '"');
    if (!quote)
        return NULL;
    const char *after = separator == ' ' ? quote + 1 : skip_blanks(quote + 1, separator);
    return ends_cell(*after, separator) ? quote : NULL;
}

cell cell_next(cursor *position) {
    const char separator = position->separator;
    const char *begin = skip_blanks(position->at, separator);
    const char *quote = *begin == '"' ? closing_quote(begin, separator) : NULL;
    const char *end = begin;
    for (; quote && end < quote; end++)
        position->line += *end == '\n';
    while (!ends_cell(*end, separator))
        end++;
    const cell item = {trim(quote ? (span){begin + 1, quote} : (span){begin, end}), quote != NULL};

    if (separator == ' ')
        end = skip_blanks(end, separator);
    position->row_ended = *end == '\n' || *end == '\0';
    position->line += *end == '\n';
    position->at = *end == '\n' || *end == separator ? end + 1 : end;
    return item;
}

bool cell_is_empty(cell item) {
    return item.content.begin == item.content.end;
}

bool cursor_at_remark(const cursor *position) {
    const char *at = position->at;
    return (at[0] == '#' && (at[1] == ' ' || at[1] == '\n')) || strncmp(at, "```", 3) == 0;
}

void cursor_skip_line(cursor *position) {
    const char *end = position->at + strcspn(position->at, "\n");
    position->at = *end ? end + 1 : end;
    position->line++;
}
