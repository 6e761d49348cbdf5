import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Json } from '@reprise/domain';
import { useAction } from '../api/use-action';
import { Button } from '../kit/controls';
import type { Field } from './form-model';
import { upload } from './upload';

interface Props {
  field: Field;
  label: string;
  value: string;
  onChange: (value: string) => void;
  /** What ties the control to its label, its hint and its fault. */
  wiring: { id: string; required: boolean; 'aria-describedby': string; 'aria-invalid': boolean };
}

const wordFor = (choice: Json): string =>
  typeof choice === 'boolean'
    ? choice
      ? 'Yes'
      : 'No'
    : typeof choice === 'string'
      ? choice
      : JSON.stringify(choice);

const limit = (value: Json | undefined): number | undefined =>
  typeof value === 'number' ? value : undefined;

function Upload({ field, label, onChange }: Props): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const { run, controls } = useAction();
  // An upload takes a while, in which other fields may change.
  const deliver = useRef(onChange);
  deliver.current = onChange;

  function store(input: HTMLInputElement): void {
    const [first, ...others] = input.files ?? [];
    if (first) run(async () => deliver.current(await upload([first, ...others])), `Uploaded for ${label}.`);
    input.value = '';
  }
  function choose(): void {
    if (picker.current)
      Object.assign(picker.current, { webkitdirectory: field.kind === 'directory' }).click();
  }
  return (
    <>
      <input type="file" hidden ref={picker} onChange={(event) => store(event.currentTarget)} />
      <Button icon="upload" onClick={choose} {...controls}>
        {controls.busy ? 'Uploading…' : 'Upload'}
      </Button>
    </>
  );
}

/** The control for a field that holds one value. */
export function Input(props: Props): VNode {
  const { field, value, onChange, wiring } = props;
  const common = {
    ...wiring,
    value,
    onInput: (event: Event) => onChange((event.currentTarget as HTMLInputElement).value),
  };
  switch (field.kind) {
    case 'choice':
      return (
        <select {...common}>
          <option value="">Not set</option>
          {field.choices.map((choice, index) => (
            <option key={index} value={JSON.stringify(choice)}>
              {wordFor(choice)}
            </option>
          ))}
        </select>
      );
    case 'number':
    case 'integer': {
      const { minimum, maximum } = field.schema;
      return <input type="number" step="any" min={limit(minimum)} max={limit(maximum)} {...common} />;
    }
    case 'file':
    case 'directory':
      return (
        <>
          <input
            type="text"
            class="mono"
            placeholder="COLLECTION/PATH, or JOB/PATH"
            spellcheck={false}
            {...common}
          />
          <Upload {...props} />
        </>
      );
    case 'text':
      return <input type="text" {...common} />;
    default:
      return <textarea class="mono" rows={3} placeholder="JSON" spellcheck={false} {...common} />;
  }
}
