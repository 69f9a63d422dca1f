/* The CRC-32 of zlib and PNG. */
#ifndef IK_MODEL_CHECKSUM_H
#define IK_MODEL_CHECKSUM_H

#include "base/common.h"

/* tables[k][b] is the remainder of the byte b followed by k zero bytes. */
typedef struct {
    uint32_t tables[16][256];
    uint32_t value; /* of the bytes so far */
} ik_checksum;

void ik_checksum_start(ik_checksum *sum);
void ik_checksum_add(ik_checksum *sum, const unsigned char *bytes, int64_t count);

#endif
