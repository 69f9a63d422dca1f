/* The first member of every public handle: its kind and its reference count. */
#ifndef IK_BASE_HANDLE_H
#define IK_BASE_HANDLE_H

#include <stdatomic.h>

#include "base/common.h"

typedef enum {
    IK_CONTEXT = 0x696b0001,
    IK_OPTIONS,
    IK_KERNEL,
    IK_TREE,
    IK_MATRIX,
    IK_FACTORS,
    IK_RIDGE,
    IK_GP
} ik_kind;

typedef struct {
    ik_kind kind;
    atomic_int references;
    void (*clear)(void *object); /* releases what the object holds; must accept a half-made one */
} ik_handle;

/* A zeroed object of `size` bytes with one reference, or NULL. */
void *ik_handle_create(ik_kind kind, size_t size, void (*clear)(void *object));
/* Both accept NULL. */
void *ik_retain(const void *object);
void ik_release(const void *object);
bool ik_handle_is(const void *object, ik_kind kind);

#endif
