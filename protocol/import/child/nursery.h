/* The process that forks workers and reaps them, on the daemon's orders. */
#ifndef PROTOCOL_IMPORT_CHILD_NURSERY_H
#define PROTOCOL_IMPORT_CHILD_NURSERY_H

_Noreturn void nursery_main(void);

#endif
