/**
 * The time limit for a call to MongoDB that may be large. If the driver closes a connection while it is still sending
 * a command, that call never ends, whatever the driver's own limits are. This is longer than those, whose errors say
 * more.
 */
export const DATABASE_CALL_LIMIT_MS = 45_000;
