declare const signature: unique symbol;

/** A NATS subject that knows the types of its message and of the reply. */
export type Subject<Message, Reply = null> = string & { readonly [signature]?: (message: Message) => Reply };

/** Only Reprise's own services may use subjects under this prefix. */
export const INTERNAL = 'reprise.internal';

export const subject = <Message, Reply = null>(name: string): Subject<Message, Reply> =>
  `${INTERNAL}.${name}`;

/** In a subject, stands for the UUID of one copy of a service. */
export const ADDRESSEE = '{addressee}';

export function addressed<Message, Reply>(
  to: Subject<Message, Reply>,
  addressee: string,
): Subject<Message, Reply> {
  return to.replace(ADDRESSEE, addressee);
}

/** Where a process announces that the log or a read model has reached a position, or that it waits for a position. */
export const PositionSubjects = {
  log: `${INTERNAL}.log.advanced`,
  lists: `${INTERNAL}.views.advanced`,
  listsWanted: `${INTERNAL}.views.wanted`,
  lookups: `${INTERNAL}.lookups.advanced`,
  lookupsWanted: `${INTERNAL}.lookups.wanted`,
  /** Carries no position: a message means that the list of set-aside objects has changed. */
  setAside: `${INTERNAL}.set-aside.changed`,
} as const;
