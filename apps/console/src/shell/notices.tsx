import type { VNode } from 'preact';
import { Button } from '../kit/controls';
import { Store, useStore } from '../kit/store';

const SHOWN_MS = 5000;

const notice = new Store<{ text: string; kind: 'success' | 'failure' } | undefined>(undefined);

/** Says what came of an action. A failure stays until it is dismissed. */
export function announce(text: string, kind: 'success' | 'failure' = 'success'): void {
  const shown = { text, kind };
  notice.set(shown);
  if (kind === 'success') setTimeout(() => notice.value === shown && notice.set(undefined), SHOWN_MS);
}

export function Notices(): VNode {
  const shown = useStore(notice);
  return (
    <div class="notices" aria-live="polite">
      {shown && (
        <div class={`notice ${shown.kind}`}>
          <span>{shown.text}</span>
          <Button icon="close" look="quiet" label="Dismiss" onClick={() => notice.set(undefined)} />
        </div>
      )}
    </div>
  );
}
