import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Json } from '@reprise/domain';
import { useAction } from '../resources/use-action';
import { Button } from '../ui/controls';
import type { Field } from './form-model';
import { upload } from './upload';

interface Props {
  field: Field;
  label: string;
  value: string;
  onChange: (value: string) => void;
  /** The attributes that link the control to its label, its hint and its error message. */
  attributes: { id: string; required: boolean; 'aria-describedby': string; 'aria-invalid': boolean };
}

const labelOf = (choice: Json): string =>
  typeof choice === 'boolean'
    ? choice
      ? 'Yes'
      : 'No'
    : typeof choice === 'string'
      ? choice
      : JSON.stringify(choice);

const numberOrUndefined = (value: Json | undefined): number | undefined =>
  typeof value === 'number' ? value : undefined;

function Upload({ field, label, onChange }: Props): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const { run, controls } = useAction();
  // Other fields may change during an upload, so call the latest `onChange` when the upload ends.
  const latestOnChange = useRef(onChange);
  latestOnChange.current = onChange;

  function store(input: HTMLInputElement): void {
    const [first, ...others] = input.files ?? [];
    if (first)
      run(async () => latestOnChange.current(await upload([first, ...others])), `Uploaded for ${label}.`);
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
  const { field, value, onChange, attributes } = props;
  const common = {
    ...attributes,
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
              {labelOf(choice)}
            </option>
          ))}
        </select>
      );
    case 'number':
    case 'integer': {
      const { minimum, maximum } = field.schema;
      return (
        <input
          type="number"
          step="any"
          min={numberOrUndefined(minimum)}
          max={numberOrUndefined(maximum)}
          {...common}
        />
      );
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
