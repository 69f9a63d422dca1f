/* A libFuzzer target. Each input gets a valid envelope, so that it reaches the records. */
#include <stdlib.h>
#include <string.h>

#include "saved.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static invaskit_context *context;
    if (!context)
        context = make_context("threads=1");
    const bytes saved = {(int64_t)size, memcpy(new_array((int64_t)size, 1), data, size)};
    forge_envelope(saved);
    const invaskit_status status =
        load_and_use(context, saved, saved.size > 8 && saved.data[size - 8] % 8 == 0);
    free(saved.data);
    if (status != INVASKIT_SUCCESS && status != INVASKIT_ERROR_FORMAT)
        abort();
    return 0;
}
