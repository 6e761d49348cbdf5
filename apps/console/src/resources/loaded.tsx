import type { ComponentChildren, VNode } from 'preact';
import { Button } from '../ui/controls';
import { Alert, Skeleton } from '../ui/layout';
import type { Resource } from './use-resource';

interface LoadedProps<T> {
  from: Resource<T>;
  children: (data: T) => ComponentChildren;
}

/** Renders a resource: a skeleton while it loads, an alert if it fails, and `children` once it has data. */
export function Loaded<T>({ from: { data, error, stale, reload }, children }: LoadedProps<T>): VNode {
  return (
    <div class="loaded" aria-busy={stale}>
      {error && (
        <Alert>
          <span>{error.message}</span>
          <Button onClick={reload}>Try again</Button>
        </Alert>
      )}
      {data === undefined ? !error && <Skeleton /> : children(data)}
    </div>
  );
}
