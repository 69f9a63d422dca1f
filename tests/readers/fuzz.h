/* What a reader promises for any input: a table of finite numbers, or a reason and no table. */
#ifndef READERS_FUZZ_H
#define READERS_FUZZ_H

#include <math.h>
#include <stdlib.h>

#include "table.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static inline void check_promise(bool ok, const failure *why, table *data) {
    if (ok ? data->rows < 1 || data->columns < 2 : !why->text[0] || data->values || data->names)
        abort();
    for (int64_t i = 0; ok && i < data->rows * data->columns; i++)
        if (!isfinite(data->values[i]))
            abort();
    table_free(data);
}

#endif
