#include "base/handle.h"

#include "base/memory.h"

void *ik_handle_create(ik_kind kind, size_t size, void (*clear)(void *object)) {
    ik_handle *handle = ik_calloc(1, size);
    if (handle) {
        handle->kind = kind;
        atomic_init(&handle->references, 1);
        handle->clear = clear;
    }
    return handle;
}

void *ik_retain(const void *object) {
    ik_handle *handle = (ik_handle *)object;
    if (handle)
        atomic_fetch_add(&handle->references, 1);
    return handle;
}

void ik_release(const void *object) {
    ik_handle *handle = (ik_handle *)object;
    if (!handle || atomic_fetch_sub(&handle->references, 1) != 1)
        return;
    if (handle->clear)
        handle->clear(handle);
    ik_free(handle);
}

bool ik_handle_is(const void *object, ik_kind kind) {
    return object && ((const ik_handle *)object)->kind == kind;
}
