import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { JsonObject } from '@reprise/domain';
import { ApiError, errorOf, post } from '../api/http';
import type { JobRecord, Manifest } from '../api/records';
import { navigate } from '../routing/location';
import { position } from '../time/position';
import { Button, submitHandler } from '../ui/controls';
import { Alert, Card } from '../ui/layout';
import { useStore } from '../ui/store';
import { FormField, Members } from './form-field';
import { FormModel, type Draft } from './form-model';

const integerSchema = (minimum: number, description: string, more: JsonObject = {}): JsonObject => ({
  type: 'integer',
  minimum,
  description,
  ...more,
});

/** The schema of a job's options. An option that is left empty takes the gateway's default. */
const optionsFor = ({ runtime }: Manifest): JsonObject => ({
  properties: {
    name: { type: 'string' },
    vcpus: integerSchema(1, 'CPUs.'),
    memory: integerSchema(
      runtime?.minMem ?? 1,
      `In MB${runtime?.minMem ? `, at least ${runtime.minMem}` : ''}.`,
    ),
    ...(runtime?.gpus && { gpus: integerSchema(0, 'GPUs.') }),
    priority: integerSchema(1, 'From 1 to 1000.', { maximum: 1000 }),
    timeout: integerSchema(1, 'Seconds for each attempt.'),
    reuse: { type: 'boolean', default: true, description: 'Take an existing result, if there is one.' },
  },
});

/** Renders a schema's fields. `read` returns the value that the user has entered. */
function useForm(schema: JsonObject, problem?: Error): { fields: VNode; read: () => JsonObject } {
  const [form] = useState(() => new FormModel(schema));
  const [draft, setDraft] = useState<Draft>(() => form.draftOf(schema, true));
  const field = useMemo(() => form.fieldOf(form.root), [form]);
  const context = {
    form,
    path: '$',
    draft,
    onChange: setDraft,
    faults: problem instanceof ApiError ? problem.faults : [],
  };
  const fields =
    field.kind === 'group' ? (
      <Members {...context} members={field.members} />
    ) : (
      <FormField {...context} label="input" schema={form.root} required={false} />
    );
  return { fields, read: () => (form.inputOf(form.root, draft) ?? {}) as JsonObject };
}

export function JobForm({ tool, manifest }: { tool: string; manifest: Manifest }): VNode {
  const [problem, setProblem] = useState<Error>();
  const [busy, setBusy] = useState(false);
  const isPast = useStore(position) !== undefined;
  const input = useForm(manifest.schema.input, problem);
  const options = useForm(optionsFor(manifest));

  async function run(): Promise<void> {
    setBusy(true);
    setProblem(undefined);
    try {
      const job = await post<JobRecord>('/batchx/v1/jobs', {
        ...options.read(),
        image: tool,
        input: input.read(),
      });
      navigate({ path: ['requests', job.uuid], query: {} });
    } catch (error) {
      setProblem(errorOf(error));
    }
    setBusy(false);
  }

  return (
    <form onSubmit={submitHandler(() => void run())}>
      <fieldset class="columns" disabled={isPast} aria-label="Job">
        <Card title="Input">
          <div class="stack">
            {input.fields}
            {problem && <Alert>{problem.message}</Alert>}
            <div>
              <Button submit variant="primary" icon="play" busy={busy}>
                Run the job
              </Button>
            </div>
          </div>
        </Card>
        <Card title="Options">
          <div class="stack tight">{options.fields}</div>
        </Card>
      </fieldset>
    </form>
  );
}
