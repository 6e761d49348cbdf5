import type { VNode } from 'preact';
import { Button } from './controls';
import { Store, useStore } from './store';

const SHOWN_MS = 5000;

const notification = new Store<{ text: string; kind: 'success' | 'failure' } | undefined>(undefined);

/** Shows the outcome of an action. A failure stays until the user dismisses it. */
export function notify(text: string, kind: 'success' | 'failure' = 'success'): void {
  const shown = { text, kind };
  notification.set(shown);
  if (kind === 'success')
    setTimeout(() => notification.value === shown && notification.set(undefined), SHOWN_MS);
}

export function Notifications(): VNode {
  const shown = useStore(notification);
  return (
    <div class="notifications" aria-live="polite">
      {shown && (
        <div class={`notification ${shown.kind}`}>
          <span>{shown.text}</span>
          <Button icon="close" variant="quiet" label="Dismiss" onClick={() => notification.set(undefined)} />
        </div>
      )}
    </div>
  );
}
