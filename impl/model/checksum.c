#include "model/checksum.h"

static const uint32_t reflected_polynomial = 0xedb88320;

static uint32_t add_byte(const ik_checksum *sum, uint32_t remainder, unsigned char byte) {
    return remainder >> 8 ^ sum->tables[0][(remainder ^ byte) & 0xff];
}

void ik_checksum_start(ik_checksum *sum) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int bit = 0; bit < 8; bit++)
            remainder = remainder >> 1 ^ (remainder & 1 ? reflected_polynomial : 0);
        sum->tables[0][byte] = remainder;
    }
    for (int k = 1; k < IK_LENGTH(sum->tables); k++)
        for (int byte = 0; byte < 256; byte++)
            sum->tables[k][byte] = add_byte(sum, sum->tables[k - 1][byte], 0);
    sum->value = 0;
}

void ik_checksum_add(ik_checksum *sum, const unsigned char *bytes, int64_t count) {
    const int step = IK_LENGTH(sum->tables);
    uint32_t remainder = ~sum->value;
    for (; count >= step; count -= step, bytes += step) {
        uint32_t next = 0;
        for (int k = 4; k < step; k++)
            next ^= sum->tables[step - 1 - k][bytes[k]];
        for (int k = 0; k < 4; k++)
            next ^= sum->tables[step - 1 - k][(bytes[k] ^ remainder >> 8 * k) & 0xff];
        remainder = next;
    }
    for (int64_t i = 0; i < count; i++)
        remainder = add_byte(sum, remainder, bytes[i]);
    sum->value = ~remainder;
}
