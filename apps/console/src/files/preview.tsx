import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { route, send, withQuery } from '../api/http';
import { Loaded } from '../resources/loaded';
import { useResource } from '../resources/use-resource';
import { bytes } from '../ui/format';
import { CodeBlock } from '../ui/layout';
import type { FileLocation } from './download';

const TEXT_BYTES = 64 * 1024;
const PICTURE_BYTES = 16 * 2 ** 20;

/** Formats that hold no script. SVG and HTML can, so they are shown as their source. */
const PICTURES = new Map([
  ['png', 'image/png'],
  ['jpg', 'image/jpeg'],
  ['jpeg', 'image/jpeg'],
  ['gif', 'image/gif'],
  ['webp', 'image/webp'],
]);

type Props = FileLocation & { size: number };

async function contentOf(
  { collection, path, size }: Props,
  signal: AbortSignal,
): Promise<Blob | string | null> {
  if (size === 0) return '';
  const url = withQuery(route`/v1/collections/${collection}/file`, { path });
  const type = size <= PICTURE_BYTES && PICTURES.get(path.split('.').at(-1)?.toLowerCase() ?? '');
  const response = await send('GET', url, {
    signal,
    headers: type ? {} : { range: `bytes=0-${TEXT_BYTES - 1}` },
  });
  const content = new Uint8Array(await response.arrayBuffer());
  if (type) return new Blob([content], { type });
  // Decode as a stream, so that a character that the range cuts in two is left out.
  return content.includes(0) ? null : new TextDecoder().decode(content, { stream: size > TEXT_BYTES });
}

function Picture({ blob, name }: { blob: Blob; name: string }): VNode {
  const url = useMemo(() => URL.createObjectURL(blob), [blob]);
  useEffect(() => () => URL.revokeObjectURL(url), [url]);
  return <img src={url} alt={name} />;
}

export function Preview(file: Props): VNode {
  const { path, size } = file;
  const content = useResource(path, ({ signal }) => contentOf(file, signal), { fixed: true });
  return (
    <div class="preview">
      <Loaded from={content}>
        {(data) => {
          if (data instanceof Blob) return <Picture blob={data} name={path} />;
          if (!data)
            return (
              <p class="muted">{data === null ? 'It is not text. Download it to see it.' : 'It is empty.'}</p>
            );
          return (
            <>
              <CodeBlock label={`Preview of ${path}`}>{data}</CodeBlock>
              {size > TEXT_BYTES && <p class="muted">These are the first {bytes(TEXT_BYTES)}.</p>}
            </>
          );
        }}
      </Loaded>
    </div>
  );
}
