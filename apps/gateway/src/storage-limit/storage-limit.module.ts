import { Module } from '@nestjs/common';
import { Connections } from '@reprise/service';
import { CollectionTotals } from './collection-totals';
import { StorageLimit } from './storage-limit';
import { UnsavedUploads } from './unsaved-uploads';

@Module({
  providers: [
    StorageLimit,
    CollectionTotals,
    {
      provide: UnsavedUploads,
      inject: [Connections],
      useFactory: async (connections: Connections) => UnsavedUploads.open((await connections.storage()).db),
    },
  ],
  exports: [StorageLimit],
})
export class StorageLimitModule {}
