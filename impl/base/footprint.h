/* What the whole process takes from the system at present. */
#ifndef IK_BASE_FOOTPRINT_H
#define IK_BASE_FOOTPRINT_H

/* Bytes that may still be mapped under ulimit -v and ulimit -d. Infinite if neither is set. */
double ik_address_room(void);
/* Resident bytes that no file backs. 0 if the system does not tell. */
double ik_resident_bytes(void);

#endif
