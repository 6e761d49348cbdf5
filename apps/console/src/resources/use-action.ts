import { useState } from 'preact/hooks';
import { errorOf } from '../api/http';
import { position } from '../time/position';
import { notify } from '../ui/notifications';
import { useStore } from '../ui/store';

export interface Action {
  /** Runs `work`, and then shows `done` or the error as a notification. */
  run: (work: () => Promise<unknown>, done: string) => void;
  /** Props for the controls that start the action. They are disabled while the user views the past. */
  controls: { busy: boolean; disabled: boolean };
}

export function useAction(): Action {
  const [busy, setBusy] = useState(false);
  const disabled = useStore(position) !== undefined;
  const run: Action['run'] = (work, done) => {
    if (busy || disabled) return;
    setBusy(true);
    void work()
      .then(() => notify(done))
      .catch((error: unknown) => notify(errorOf(error).message, 'failure'))
      .finally(() => setBusy(false));
  };
  return { run, controls: { busy, disabled } };
}
