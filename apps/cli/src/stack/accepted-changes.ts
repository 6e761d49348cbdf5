import { SettingError, type Settings } from '@reprise/platform';

const VARIABLE = 'REPRISE_ACCEPT_CHANGED';
const PARTS = ['database', 'blocks'] as const;

/** The parts of a stack that belong together, but that an operator may replace on purpose. */
export type Part = (typeof PARTS)[number];

/** Stops the start with `problem`, unless the operator has said that this part was changed on purpose. */
export function refuseUnlessAccepted(settings: Settings, part: Part, problem: string): void {
  const accepted = settings.list(VARIABLE);
  const unknown = accepted.find((name) => !PARTS.includes(name as Part));
  if (unknown) throw new SettingError(`${VARIABLE} may list ${PARTS.join(', ')}, but has "${unknown}".`);
  if (!accepted.includes(part))
    throw new SettingError(`${problem} If the change is on purpose, start with ${VARIABLE}=${part}.`);
}
