/* The message behind invaskit_last_error(). */
#ifndef IK_BASE_STATUS_H
#define IK_BASE_STATUS_H

#include "invaskit.h"

#define IK_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

enum { IK_MESSAGE_SIZE = 512 };

/* Records this thread's message and returns `status`. */
invaskit_status ik_status(invaskit_status status, const char *format, ...) IK_PRINTF(2);
const char *ik_last_message(void);

#endif
