CREATE TABLE `attempts` (
	`subject` text NOT NULL,
	`address` text NOT NULL,
	`ticket` text NOT NULL,
	`created_at` integer NOT NULL,
	`failed` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `attempts_subject` ON `attempts` (`subject`,`created_at`);--> statement-breakpoint
CREATE TABLE `audit_events` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`user_id` integer NOT NULL,
	`action` text NOT NULL,
	`actor` text NOT NULL,
	`detail` text,
	`address` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `audit_events_user_id` ON `audit_events` (`user_id`);--> statement-breakpoint
CREATE TABLE `console_sessions` (
	`token_hash` text PRIMARY KEY NOT NULL,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `daily_counts` (
	`day` integer PRIMARY KEY NOT NULL,
	`sign_ups` integer DEFAULT 0 NOT NULL,
	`sign_ins` integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE `identities` (
	`provider` text NOT NULL,
	`subject` text NOT NULL,
	`user_id` integer NOT NULL,
	PRIMARY KEY(`provider`, `subject`),
	FOREIGN KEY (`user_id`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `identities_user_id` ON `identities` (`user_id`);--> statement-breakpoint
CREATE TABLE `mails` (
	`id` text PRIMARY KEY NOT NULL,
	`kind` text NOT NULL,
	`user_id` integer NOT NULL,
	`recipient` text NOT NULL,
	`name` text,
	`mailbox` text NOT NULL,
	`status` text NOT NULL,
	`reason` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `mails_user_id` ON `mails` (`user_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `mails_mailbox` ON `mails` (`mailbox`,`created_at`);--> statement-breakpoint
CREATE INDEX `mails_status` ON `mails` (`status`,`created_at`);--> statement-breakpoint
CREATE TABLE `reset_links` (
	`token_hash` text PRIMARY KEY NOT NULL,
	`user_id` integer NOT NULL,
	`expires_at` integer NOT NULL,
	FOREIGN KEY (`user_id`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `reset_links_user_id` ON `reset_links` (`user_id`);--> statement-breakpoint
CREATE TABLE `sessions` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`token_hash` text NOT NULL,
	`user_id` integer,
	`nonce` integer,
	`ts` integer NOT NULL,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`expires_at` integer NOT NULL,
	`ends_at` integer NOT NULL,
	FOREIGN KEY (`user_id`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE UNIQUE INDEX `sessions_token_hash` ON `sessions` (`token_hash`);--> statement-breakpoint
CREATE INDEX `sessions_user_id` ON `sessions` (`user_id`) WHERE "sessions"."user_id" is not null;--> statement-breakpoint
CREATE INDEX `sessions_expires_at` ON `sessions` (`expires_at`);--> statement-breakpoint
CREATE TABLE `totals` (
	`tag_key` text PRIMARY KEY NOT NULL,
	`members` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `user_tags` (
	`tag_key` text NOT NULL,
	`user_id` integer NOT NULL,
	PRIMARY KEY(`tag_key`, `user_id`),
	FOREIGN KEY (`user_id`) REFERENCES `users`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `user_tags_user_id` ON `user_tags` (`user_id`);--> statement-breakpoint
CREATE TABLE `users` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`login` text,
	`login_key` text,
	`email` text,
	`email_key` text,
	`full_name` text,
	`full_name_key` text,
	`phone` text,
	`external_user_id` integer,
	`blob_id` integer,
	`external_id` text,
	`facebook_id` text,
	`twitter_id` text,
	`timezone` integer,
	`user_tags` text,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`last_request_at` integer,
	`expires_at` integer,
	`banned_at` integer,
	`ban_reason` text,
	`imported_at` integer,
	`password_hash` text,
	`password_version` integer DEFAULT 0 NOT NULL,
	`website` text,
	`avatar` text,
	`custom_data` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `users_login_key` ON `users` (`login_key`);--> statement-breakpoint
CREATE UNIQUE INDEX `users_email_key` ON `users` (`email_key`);--> statement-breakpoint
CREATE INDEX `users_full_name_key` ON `users` (`full_name_key`);--> statement-breakpoint
CREATE INDEX `users_phone` ON `users` (`phone`) WHERE "users"."phone" is not null;--> statement-breakpoint
CREATE UNIQUE INDEX `users_external_user_id` ON `users` (`external_user_id`) WHERE "users"."external_user_id" is not null;--> statement-breakpoint
CREATE UNIQUE INDEX `users_external_id` ON `users` (`external_id`) WHERE "users"."external_id" is not null;--> statement-breakpoint
CREATE UNIQUE INDEX `users_facebook_id` ON `users` (`facebook_id`) WHERE "users"."facebook_id" is not null;--> statement-breakpoint
CREATE UNIQUE INDEX `users_twitter_id` ON `users` (`twitter_id`) WHERE "users"."twitter_id" is not null;--> statement-breakpoint
CREATE INDEX `users_created_at` ON `users` (`created_at`);--> statement-breakpoint
CREATE INDEX `users_updated_at` ON `users` (`updated_at`);--> statement-breakpoint
CREATE INDEX `users_last_request_at` ON `users` (`last_request_at`) WHERE "users"."last_request_at" is not null;--> statement-breakpoint
CREATE INDEX `users_expires_at` ON `users` (`expires_at`) WHERE "users"."expires_at" is not null;