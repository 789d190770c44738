BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('f4a9b2c7d1e6');
CREATE TABLE "assessments" (
	assessment_id VARCHAR(50) NOT NULL, 
	trace_id VARCHAR(50) NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	assessment_type VARCHAR(20) NOT NULL, 
	value TEXT NOT NULL, 
	error TEXT, 
	created_timestamp BIGINT NOT NULL, 
	last_updated_timestamp BIGINT NOT NULL, 
	source_type VARCHAR(50) NOT NULL, 
	source_id VARCHAR(250), 
	run_id VARCHAR(32), 
	span_id VARCHAR(50), 
	rationale TEXT, 
	overrides VARCHAR(50), 
	valid BOOLEAN NOT NULL, 
	assessment_metadata TEXT, 
	experiment_id INTEGER, 
	trace_timestamp_ms BIGINT, 
	aggregate_value FLOAT, 
	is_numeric_value BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT assessments_pk PRIMARY KEY (assessment_id), 
	CONSTRAINT fk_assessments_trace_id FOREIGN KEY(trace_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE budget_policies (
	budget_policy_id VARCHAR(36) NOT NULL, 
	budget_unit VARCHAR(32) NOT NULL, 
	budget_amount FLOAT NOT NULL, 
	duration_unit VARCHAR(32) NOT NULL, 
	duration_value INTEGER NOT NULL, 
	target_scope VARCHAR(32) NOT NULL, 
	budget_action VARCHAR(32) NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, target_value VARCHAR(255), 
	CONSTRAINT budget_policies_pk PRIMARY KEY (budget_policy_id)
);
CREATE TABLE "datasets" (
	dataset_uuid VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(500) NOT NULL, 
	digest VARCHAR(36) NOT NULL, 
	dataset_source_type VARCHAR(36) NOT NULL, 
	dataset_source TEXT NOT NULL, 
	dataset_schema TEXT, 
	dataset_profile TEXT, 
	CONSTRAINT dataset_pk PRIMARY KEY (experiment_id, name, digest), 
	CONSTRAINT fk_datasets_experiment_id_experiments FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
INSERT INTO "datasets" VALUES('41f93d0e15574890b6b1ffdf0f10b7ed',2,'day-1.csv','6b1adafeaea2af6b','local','{"uri": "day-1.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('ff92c2bc80ab4e74ba2446bba7c9dea5',2,'reference','d408359cc1a6c69f','local','{"uri": "reference.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('0c59ca1566e64d99b6dc212e0342e239',2,'day-2.csv','f9868690de4bfa08','local','{"uri": "day-2.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('9684389acbd746b6af0fd958b7be9e12',2,'2024-03-02','5c871376b9014a57','local','{"uri": "2024-03-02"}',NULL,NULL);
INSERT INTO "datasets" VALUES('fc14f6ec532c4261a431e37dfe5acac5',2,'reference','f5914e86b73571f9','local','{"uri": "DataFrame"}',NULL,NULL);
INSERT INTO "datasets" VALUES('823db646a8fb45df9aca48efb9023925',2,'2024-03-03','09a90ddc535e4778','local','{"uri": "2024-03-03"}',NULL,NULL);
INSERT INTO "datasets" VALUES('1f7d476bd1ed42cba47a8cdc8a1eef1b',2,'day-1.csv','7e267404ebb90638','local','{"uri": "day-1.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('d6db7453a32c4d44bac51c3f759d7c72',2,'day-3.csv','751a8aa02aba7c61','local','{"uri": "day-3.csv"}',NULL,NULL);
INSERT INTO "datasets" VALUES('ed1324dcb2094699bf39c63dac4b83e7',2,'day-4.csv','468277fbc6646b9d','local','{"uri": "day-4.csv"}',NULL,NULL);
CREATE TABLE endpoint_bindings (
	endpoint_id VARCHAR(36) NOT NULL, 
	resource_type VARCHAR(50) NOT NULL, 
	resource_id VARCHAR(255) NOT NULL, 
	created_at BIGINT NOT NULL, 
	created_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), display_name VARCHAR(255), 
	CONSTRAINT endpoint_bindings_pk PRIMARY KEY (endpoint_id, resource_type, resource_id), 
	CONSTRAINT fk_endpoint_bindings_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE
);
CREATE TABLE endpoint_model_mappings (
	mapping_id VARCHAR(36) NOT NULL, 
	endpoint_id VARCHAR(36) NOT NULL, 
	model_definition_id VARCHAR(36) NOT NULL, 
	weight FLOAT NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, linkage_type VARCHAR(64) DEFAULT 'PRIMARY' NOT NULL, fallback_order INTEGER, 
	CONSTRAINT endpoint_model_mappings_pk PRIMARY KEY (mapping_id), 
	CONSTRAINT fk_endpoint_model_mappings_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE, 
	CONSTRAINT fk_endpoint_model_mappings_model_definition_id FOREIGN KEY(model_definition_id) REFERENCES model_definitions (model_definition_id)
);
CREATE TABLE endpoint_tags (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	endpoint_id VARCHAR(36) NOT NULL, 
	CONSTRAINT endpoint_tag_pk PRIMARY KEY ("key", endpoint_id), 
	CONSTRAINT fk_endpoint_tags_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE
);
CREATE TABLE "endpoints" (
	endpoint_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255), 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	routing_strategy VARCHAR(64), 
	fallback_config_json TEXT, 
	experiment_id INTEGER, 
	usage_tracking BOOLEAN DEFAULT '0' NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT endpoints_pk PRIMARY KEY (endpoint_id), 
	CONSTRAINT fk_endpoints_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE SET NULL, 
	CONSTRAINT uq_endpoints_workspace_name UNIQUE (workspace, name)
);
CREATE TABLE entity_associations (
	association_id VARCHAR(36) NOT NULL, 
	source_type VARCHAR(36) NOT NULL, 
	source_id VARCHAR(36) NOT NULL, 
	destination_type VARCHAR(36) NOT NULL, 
	destination_id VARCHAR(36) NOT NULL, 
	created_time BIGINT, 
	CONSTRAINT entity_associations_pk PRIMARY KEY (source_type, source_id, destination_type, destination_id)
);
CREATE TABLE "evaluation_dataset_records" (
	dataset_record_id VARCHAR(36) NOT NULL, 
	dataset_id VARCHAR(36) NOT NULL, 
	inputs JSON NOT NULL, 
	expectations JSON, 
	tags JSON, 
	source JSON, 
	source_id VARCHAR(36), 
	source_type VARCHAR(255), 
	created_time BIGINT, 
	last_update_time BIGINT, 
	created_by VARCHAR(255), 
	last_updated_by VARCHAR(255), 
	input_hash VARCHAR(64) NOT NULL, outputs JSON, 
	CONSTRAINT evaluation_dataset_records_pk PRIMARY KEY (dataset_record_id), 
	CONSTRAINT fk_evaluation_dataset_records_dataset_id FOREIGN KEY(dataset_id) REFERENCES evaluation_datasets (dataset_id) ON DELETE CASCADE, 
	CONSTRAINT unique_dataset_input UNIQUE (dataset_id, input_hash)
);
CREATE TABLE evaluation_dataset_tags (
	dataset_id VARCHAR(36) NOT NULL, 
	"key" VARCHAR(255) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT evaluation_dataset_tags_pk PRIMARY KEY (dataset_id, "key"), 
	CONSTRAINT fk_evaluation_dataset_tags_dataset_id FOREIGN KEY(dataset_id) REFERENCES evaluation_datasets (dataset_id) ON DELETE CASCADE
);
CREATE TABLE "evaluation_datasets" (
	dataset_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	schema TEXT, 
	profile TEXT, 
	digest VARCHAR(64), 
	created_time BIGINT, 
	last_update_time BIGINT, 
	created_by VARCHAR(255), 
	last_updated_by VARCHAR(255), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT evaluation_datasets_pk PRIMARY KEY (dataset_id)
);
CREATE TABLE "experiment_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	experiment_id INTEGER NOT NULL, 
	CONSTRAINT experiment_tag_pk PRIMARY KEY ("key", experiment_id), 
	FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id)
);
CREATE TABLE "experiments" (
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	artifact_location VARCHAR(256), 
	lifecycle_stage VARCHAR(32), 
	creation_time BIGINT, 
	last_update_time BIGINT, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT experiment_pk PRIMARY KEY (experiment_id), 
	CONSTRAINT experiments_lifecycle_stage CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT uq_experiments_workspace_name UNIQUE (workspace, name)
);
INSERT INTO "experiments" VALUES(0,'Default','/FOLDER/mlruns/0','active',1797819631988,1797819631988,'default');
INSERT INTO "experiments" VALUES(1,'training','file:///FOLDER/mlartifacts/training','active',1797819632004,1797819632004,'default');
INSERT INTO "experiments" VALUES(2,'watch','file:///FOLDER/mlartifacts/917850e074b0','active',1797819635733,1797819635733,'default');
CREATE TABLE guardrail_configs (
	endpoint_id VARCHAR(36) NOT NULL, 
	guardrail_id VARCHAR(36) NOT NULL, 
	execution_order INTEGER, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT guardrail_configs_pk PRIMARY KEY (endpoint_id, guardrail_id), 
	CONSTRAINT fk_guardrail_configs_endpoint_id FOREIGN KEY(endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE CASCADE, 
	CONSTRAINT fk_guardrail_configs_guardrail_id FOREIGN KEY(guardrail_id) REFERENCES guardrails (guardrail_id) ON DELETE CASCADE
);
CREATE TABLE guardrails (
	guardrail_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	scorer_version INTEGER NOT NULL, 
	stage VARCHAR(32) NOT NULL, 
	action VARCHAR(32) NOT NULL, 
	action_endpoint_id VARCHAR(36), 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT guardrails_pk PRIMARY KEY (guardrail_id), 
	CONSTRAINT fk_guardrails_scorer_version FOREIGN KEY(scorer_id, scorer_version) REFERENCES scorer_versions (scorer_id, scorer_version), 
	CONSTRAINT fk_guardrails_action_endpoint_id FOREIGN KEY(action_endpoint_id) REFERENCES endpoints (endpoint_id) ON DELETE SET NULL
);
CREATE TABLE input_tags (
	input_uuid VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	value VARCHAR(500) NOT NULL, 
	CONSTRAINT input_tags_pk PRIMARY KEY (input_uuid, name)
);
INSERT INTO "input_tags" VALUES('33ca318c64d744de9a53d36430796c4c','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('46dc3fe381354d3fbc51e51b843042b9','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('d3622f00f18a4f10af220276c14ef974','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('a8845d545ec94574a88f1142a5839af8','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('c3f1b666060346ec84cf0ca274e96f88','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('225ced1c69954fa2906c1c3f545a6617','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('f919c5301f9b4170b49cfd352d0e9182','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('82ba432431a24cdcab31ec190dfaee9f','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('1e8701acc7624965be822d927fcdf71f','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('0558229e427844969a046679bc20c5fd','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('4b8e1b43e2f345eea6da1f398d501eea','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('ab7312148e9a495099e5280986e70a2a','mlflow.data.context','reference');
INSERT INTO "input_tags" VALUES('5ff573e6f81c47c3a588a7f52d073f98','mlflow.data.context','eval');
INSERT INTO "input_tags" VALUES('d54f6d0dc9b34800a890cd00979e6e88','mlflow.data.context','reference');
CREATE TABLE inputs (
	input_uuid VARCHAR(36) NOT NULL, 
	source_type VARCHAR(36) NOT NULL, 
	source_id VARCHAR(36) NOT NULL, 
	destination_type VARCHAR(36) NOT NULL, 
	destination_id VARCHAR(36) NOT NULL, step BIGINT DEFAULT '0' NOT NULL, 
	CONSTRAINT inputs_pk PRIMARY KEY (source_type, source_id, destination_type, destination_id)
);
INSERT INTO "inputs" VALUES('d172637246934fe7a412bbec3ba8058a','RUN_OUTPUT','aad3455c92454013adda9ca1e7e658be','MODEL_OUTPUT','m-7e9b96d3707b49428571a0254612bb09',0);
INSERT INTO "inputs" VALUES('f940a0a1c3454c00aede5e2d869b073b','RUN_INPUT','8f502ed3106d49d2991775d8fd9e15f6','MODEL_INPUT','m-7e9b96d3707b49428571a0254612bb09',0);
INSERT INTO "inputs" VALUES('33ca318c64d744de9a53d36430796c4c','DATASET','41f93d0e15574890b6b1ffdf0f10b7ed','RUN','8f502ed3106d49d2991775d8fd9e15f6',0);
INSERT INTO "inputs" VALUES('46dc3fe381354d3fbc51e51b843042b9','DATASET','ff92c2bc80ab4e74ba2446bba7c9dea5','RUN','8f502ed3106d49d2991775d8fd9e15f6',0);
INSERT INTO "inputs" VALUES('81b1d530bf594a19be43f77186bca9b1','RUN_INPUT','2b4be3ef9cae4195b59a90ae900eef16','MODEL_INPUT','m-7e9b96d3707b49428571a0254612bb09',0);
INSERT INTO "inputs" VALUES('d3622f00f18a4f10af220276c14ef974','DATASET','0c59ca1566e64d99b6dc212e0342e239','RUN','2b4be3ef9cae4195b59a90ae900eef16',0);
INSERT INTO "inputs" VALUES('a8845d545ec94574a88f1142a5839af8','DATASET','ff92c2bc80ab4e74ba2446bba7c9dea5','RUN','2b4be3ef9cae4195b59a90ae900eef16',0);
INSERT INTO "inputs" VALUES('c3f1b666060346ec84cf0ca274e96f88','DATASET','9684389acbd746b6af0fd958b7be9e12','RUN','fd9afe076e214ec78528553dadec8fa0',0);
INSERT INTO "inputs" VALUES('225ced1c69954fa2906c1c3f545a6617','DATASET','fc14f6ec532c4261a431e37dfe5acac5','RUN','fd9afe076e214ec78528553dadec8fa0',0);
INSERT INTO "inputs" VALUES('f919c5301f9b4170b49cfd352d0e9182','DATASET','823db646a8fb45df9aca48efb9023925','RUN','8b60cdb637c8498b80bdaaf3dbcec19c',0);
INSERT INTO "inputs" VALUES('82ba432431a24cdcab31ec190dfaee9f','DATASET','fc14f6ec532c4261a431e37dfe5acac5','RUN','8b60cdb637c8498b80bdaaf3dbcec19c',0);
INSERT INTO "inputs" VALUES('ab1e274cca8e4bbab229a5547981c7ca','RUN_INPUT','65f50cd0793b4d35b58628929bc4e986','MODEL_INPUT','m-7e9b96d3707b49428571a0254612bb09',0);
INSERT INTO "inputs" VALUES('1e8701acc7624965be822d927fcdf71f','DATASET','1f7d476bd1ed42cba47a8cdc8a1eef1b','RUN','65f50cd0793b4d35b58628929bc4e986',0);
INSERT INTO "inputs" VALUES('0558229e427844969a046679bc20c5fd','DATASET','ff92c2bc80ab4e74ba2446bba7c9dea5','RUN','65f50cd0793b4d35b58628929bc4e986',0);
INSERT INTO "inputs" VALUES('1d7b8121f49d4b6abaf756bf01e9e19e','RUN_INPUT','8d41c8e59fed4da9ba1c765062dc41e5','MODEL_INPUT','m-7e9b96d3707b49428571a0254612bb09',0);
INSERT INTO "inputs" VALUES('4b8e1b43e2f345eea6da1f398d501eea','DATASET','d6db7453a32c4d44bac51c3f759d7c72','RUN','8d41c8e59fed4da9ba1c765062dc41e5',0);
INSERT INTO "inputs" VALUES('ab7312148e9a495099e5280986e70a2a','DATASET','ff92c2bc80ab4e74ba2446bba7c9dea5','RUN','8d41c8e59fed4da9ba1c765062dc41e5',0);
INSERT INTO "inputs" VALUES('5517dd61d2e041e0884e7f42de5c6fbf','RUN_INPUT','751453537e8649bbb324baab91df2e9e','MODEL_INPUT','m-7e9b96d3707b49428571a0254612bb09',0);
INSERT INTO "inputs" VALUES('5ff573e6f81c47c3a588a7f52d073f98','DATASET','ed1324dcb2094699bf39c63dac4b83e7','RUN','751453537e8649bbb324baab91df2e9e',0);
INSERT INTO "inputs" VALUES('d54f6d0dc9b34800a890cd00979e6e88','DATASET','ff92c2bc80ab4e74ba2446bba7c9dea5','RUN','751453537e8649bbb324baab91df2e9e',0);
CREATE TABLE issue_categories (
	issue_id VARCHAR(36) NOT NULL, 
	category_hash VARCHAR(64) NOT NULL, 
	category TEXT NOT NULL, 
	CONSTRAINT issue_categories_pk PRIMARY KEY (issue_id, category_hash), 
	CONSTRAINT fk_issue_categories_issue_id FOREIGN KEY(issue_id) REFERENCES issues (issue_id) ON DELETE CASCADE
);
CREATE TABLE issues (
	issue_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	description TEXT NOT NULL, 
	status VARCHAR(50) NOT NULL, 
	severity VARCHAR(50), 
	root_causes TEXT, 
	source_run_id VARCHAR(32), 
	categories TEXT, 
	created_timestamp BIGINT NOT NULL, 
	last_updated_timestamp BIGINT NOT NULL, 
	created_by VARCHAR(255), last_seen_timestamp BIGINT, last_updated_by VARCHAR(255), metadata TEXT, 
	CONSTRAINT issues_pk PRIMARY KEY (issue_id), 
	CONSTRAINT fk_issues_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT fk_issues_source_run_id FOREIGN KEY(source_run_id) REFERENCES runs (run_uuid) ON DELETE SET NULL
);
CREATE TABLE job_locks (
	lock_key VARCHAR(255) NOT NULL, 
	job_id VARCHAR(36) NOT NULL, 
	acquired_at BIGINT NOT NULL, 
	CONSTRAINT job_locks_pk PRIMARY KEY (lock_key), 
	CONSTRAINT fk_job_locks_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
CREATE TABLE "jobs" (
	id VARCHAR(36) NOT NULL, 
	creation_time BIGINT NOT NULL, 
	job_name VARCHAR(500) NOT NULL, 
	params TEXT NOT NULL, 
	timeout FLOAT, 
	status INTEGER NOT NULL, 
	result TEXT, 
	retry_count INTEGER NOT NULL, 
	last_update_time BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, status_details JSON, creator VARCHAR(255), executor_backend VARCHAR(255), lease_expires_at BIGINT, status_message TEXT, progress JSON, progress_updated_at BIGINT, token_hash VARCHAR(64), scoped_permissions JSON, next_attempt_at BIGINT, 
	CONSTRAINT jobs_pk PRIMARY KEY (id)
);
CREATE TABLE label_schemas (
	schema_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	type VARCHAR(16) NOT NULL, 
	instruction TEXT, 
	enable_comment BOOLEAN DEFAULT '0' NOT NULL, 
	input_type VARCHAR(32) NOT NULL, 
	input_config TEXT NOT NULL, 
	created_by VARCHAR(255), 
	created_time BIGINT NOT NULL, 
	last_update_time BIGINT NOT NULL, 
	is_default BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT label_schemas_pk PRIMARY KEY (schema_id), 
	CONSTRAINT fk_label_schemas_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT uq_label_schemas_exp_name UNIQUE (experiment_id, name)
);
CREATE TABLE "latest_metrics" (
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT NOT NULL, 
	timestamp BIGINT, 
	step BIGINT NOT NULL, 
	is_nan BOOLEAN NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT latest_metric_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid), 
	CHECK (is_nan IN (0, 1))
);
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',9.25744567413544383605e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',1.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',1.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',1.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.25744567413544383605e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',1.91353721118709518833e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.25744567413544383605e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.25744567413544383605e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.3371420048640119127e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',9.3371420048640119127e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.39353232765817391936e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',9.39353232765817391936e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.5066917892712277105e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',9.5066917892712277105e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.50495919633078667487e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.50495919633078667487e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.56865470410324658878e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',9.56865470410324658878e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.40412052775206452892e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.40412052775206452892e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.49624768555574760853e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',9.49624768555574760853e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.46528773761664887764e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.46528773761664887764e-01,1797819637794,0,0,'8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',1.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',4.68215768025033340915e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',1.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',1.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',1.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',4.68215768025033340915e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.58989679645241577254e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',3.71866993523810807076e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',9.28066538211521661894e-13,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',1.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',4.68215768025033340915e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',4.68215768025033340915e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',5.22195269222471725178e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',5.22195269222471725178e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',6.08089798475278886513e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',6.08089798475278886513e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',7.6310888380865116165e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',7.6310888380865116165e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',7.25201278606630528322e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',7.25201278606630528322e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',7.08311013372304509871e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',7.08311013372304509871e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',7.63752110128997241389e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',7.63752110128997241389e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',7.31498873421064232935e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',7.31498873421064232935e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',7.04428710312597350373e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',7.04428710312597350373e-01,1797819638956,0,0,'2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',3.71866993523810807076e-01,1797819635578,1,0,'918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',1.0,1797819635578,1,0,'918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',1.0,1797819635578,1,0,'918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819635578,1,0,'918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',4.68215768025033340915e-01,1797819635578,1,0,'918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.58989679645241577254e-01,1797819635578,1,0,'918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819635578,1,0,'918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.15500208119993552635e-01,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',5.48600883652430093562e-01,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.18020711394265553906e-01,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.17701807694160764938e-01,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.15500208119993552635e-01,1797819641105,0,0,'fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',8.7715401435267392749e-01,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',5.78055964653902853989e-01,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',8.79773893055453615197e-01,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',8.7715401435267392749e-01,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',8.84884970116455615851e-01,1797819642045,0,0,'8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1709424000000,1,0,'1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1709424000000,1,0,'1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1709424000000,1,0,'1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',8.7715401435267392749e-01,1709424000000,1,0,'1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1709424000000,1,0,'1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',0.907174264553622,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',1.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',1.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',1.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',0.907174264553622,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',1.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',0.907174264553622,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',0.907174264553622,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.07834598801662062683e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',9.07834598801662062683e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.21590072571629614905e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',9.21590072571629614905e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.43298800540054882546e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',9.43298800540054882546e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.41254339238179582594e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.41254339238179582594e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',0.960704976734689,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',0.960704976734689,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.5748148253605680491e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.5748148253605680491e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.66402632633206470913e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',9.66402632633206470913e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.55288266525215812308e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.55288266525215812308e-01,1797819644677,0,0,'65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',0.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',9.10848782366141751509e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',1.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',1.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',1.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',9.10848782366141751509e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',1.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',1.91353721118709518833e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',0.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.14412566623156619627e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.14412566623156619627e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',0.929552449605081,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',0.929552449605081,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',0.917076459721523,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',0.917076459721523,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',0.929616886360667,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',0.929616886360667,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.26936745316504495662e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.26936745316504495662e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.17516182688685733026e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',9.17516182688685733026e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.24900666206322941143e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.24900666206322941143e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',0.925801807624276,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',0.925801807624276,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.10848782366141751509e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.10848782366141751509e-01,1797819645352,0,0,'8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',1.0,1797819646571,3,0,'61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819646571,3,0,'61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819646571,3,0,'61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.02755430261659341795e-01,1797819646571,3,0,'61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',4.50890476936069206637e-01,1797819646571,3,0,'61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',4.28627035172155057551e-01,1797819646571,3,0,'61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',1.0,1797819646571,3,0,'61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "latest_metrics" VALUES('ovl/verdict_level',1.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_ceiling_q0',4.50890476936069206637e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_reference',1.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_estimate',1.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/accuracy_actual',1.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_bound',4.50890476936069206637e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_estimate',1.02755430261659341795e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/overlap_certified',4.28627035172155057551e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/drift_p_value',1.71716057433466455918e-11,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/drift_detected',1.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rate',0.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/flagged_rows',0.0,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_overlap_bound',4.50890476936069206637e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',4.50890476936069206637e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_overlap_bound',4.88116582144785760011e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',4.88116582144785760011e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_overlap_bound',5.66202353833526572657e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',5.66202353833526572657e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',7.74510896379749680384e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',7.74510896379749680384e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',7.52950120875985118296e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',7.52950120875985118296e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',7.21048255267008331159e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',7.21048255267008331159e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_overlap_bound',7.38328633950931179086e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',7.38328633950931179086e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_overlap_bound',0.689040305708607,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',0.689040305708607,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_overlap_bound',6.63051372840101627126e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
INSERT INTO "latest_metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',6.63051372840101627126e-01,1797819647869,0,0,'751453537e8649bbb324baab91df2e9e');
CREATE TABLE logged_model_metrics (
	model_id VARCHAR(36) NOT NULL, 
	metric_name VARCHAR(500) NOT NULL, 
	metric_timestamp_ms BIGINT NOT NULL, 
	metric_step BIGINT NOT NULL, 
	metric_value FLOAT, 
	experiment_id INTEGER NOT NULL, 
	run_id VARCHAR(32) NOT NULL, 
	dataset_uuid VARCHAR(36), 
	dataset_name VARCHAR(500), 
	dataset_digest VARCHAR(36), 
	CONSTRAINT logged_model_metrics_pk PRIMARY KEY (model_id, metric_name, metric_timestamp_ms, metric_step, run_id), 
	CONSTRAINT fk_logged_model_metrics_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_metrics_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE, 
	CONSTRAINT fk_logged_model_metrics_run_id FOREIGN KEY(run_id) REFERENCES runs (run_uuid) ON DELETE CASCADE
);
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/verdict_level',1797819637794,0,0.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling',1797819637794,0,1.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling_q0',1797819637794,0,9.25744567413544383605e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_reference',1797819637794,0,1.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_estimate',1797819637794,0,1.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_actual',1797819637794,0,1.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_bound',1797819637794,0,9.25744567413544383605e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_estimate',1797819637794,0,1.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_certified',1797819637794,0,1.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_p_value',1797819637794,0,1.91353721118709518833e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_detected',1797819637794,0,0.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rate',1797819637794,0,0.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rows',1797819637794,0,0.0,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_overlap_bound',1797819637794,0,9.25744567413544383605e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_ceiling_q0',1797819637794,0,9.25744567413544383605e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_overlap_bound',1797819637794,0,9.3371420048640119127e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_ceiling_q0',1797819637794,0,9.3371420048640119127e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_overlap_bound',1797819637794,0,9.39353232765817391936e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_ceiling_q0',1797819637794,0,9.39353232765817391936e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_overlap_bound',1797819637794,0,9.5066917892712277105e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_ceiling_q0',1797819637794,0,9.5066917892712277105e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_overlap_bound',1797819637794,0,9.50495919633078667487e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_ceiling_q0',1797819637794,0,9.50495919633078667487e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_overlap_bound',1797819637794,0,9.56865470410324658878e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_ceiling_q0',1797819637794,0,9.56865470410324658878e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_overlap_bound',1797819637794,0,9.40412052775206452892e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_ceiling_q0',1797819637794,0,9.40412052775206452892e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_overlap_bound',1797819637794,0,9.49624768555574760853e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_ceiling_q0',1797819637794,0,9.49624768555574760853e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_overlap_bound',1797819637794,0,9.46528773761664887764e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_ceiling_q0',1797819637794,0,9.46528773761664887764e-01,2,'8f502ed3106d49d2991775d8fd9e15f6',NULL,'day-1.csv','6b1adafeaea2af6b');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/verdict_level',1797819638956,0,1.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling',1797819638956,0,1.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling_q0',1797819638956,0,4.68215768025033340915e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_reference',1797819638956,0,1.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_estimate',1797819638956,0,1.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_actual',1797819638956,0,1.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_bound',1797819638956,0,4.68215768025033340915e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_estimate',1797819638956,0,1.58989679645241577254e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_certified',1797819638956,0,3.71866993523810807076e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_p_value',1797819638956,0,9.28066538211521661894e-13,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_detected',1797819638956,0,1.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rate',1797819638956,0,0.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rows',1797819638956,0,0.0,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_overlap_bound',1797819638956,0,4.68215768025033340915e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_ceiling_q0',1797819638956,0,4.68215768025033340915e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_overlap_bound',1797819638956,0,5.22195269222471725178e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_ceiling_q0',1797819638956,0,5.22195269222471725178e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_overlap_bound',1797819638956,0,6.08089798475278886513e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_ceiling_q0',1797819638956,0,6.08089798475278886513e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_overlap_bound',1797819638956,0,7.6310888380865116165e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_ceiling_q0',1797819638956,0,7.6310888380865116165e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_overlap_bound',1797819638956,0,7.25201278606630528322e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_ceiling_q0',1797819638956,0,7.25201278606630528322e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_overlap_bound',1797819638956,0,7.08311013372304509871e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_ceiling_q0',1797819638956,0,7.08311013372304509871e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_overlap_bound',1797819638956,0,7.63752110128997241389e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_ceiling_q0',1797819638956,0,7.63752110128997241389e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_overlap_bound',1797819638956,0,7.31498873421064232935e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_ceiling_q0',1797819638956,0,7.31498873421064232935e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_overlap_bound',1797819638956,0,7.04428710312597350373e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_ceiling_q0',1797819638956,0,7.04428710312597350373e-01,2,'2b4be3ef9cae4195b59a90ae900eef16',NULL,'day-2.csv','f9868690de4bfa08');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/verdict_level',1797819644677,0,0.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling',1797819644677,0,1.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling_q0',1797819644677,0,0.907174264553622,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_reference',1797819644677,0,1.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_estimate',1797819644677,0,1.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_actual',1797819644677,0,1.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_bound',1797819644677,0,0.907174264553622,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_estimate',1797819644677,0,1.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_certified',1797819644677,0,1.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_p_value',1797819644677,0,1.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_detected',1797819644677,0,0.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rate',1797819644677,0,0.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rows',1797819644677,0,0.0,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_overlap_bound',1797819644677,0,0.907174264553622,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_ceiling_q0',1797819644677,0,0.907174264553622,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_overlap_bound',1797819644677,0,9.07834598801662062683e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_ceiling_q0',1797819644677,0,9.07834598801662062683e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_overlap_bound',1797819644677,0,9.21590072571629614905e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_ceiling_q0',1797819644677,0,9.21590072571629614905e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_overlap_bound',1797819644677,0,9.43298800540054882546e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_ceiling_q0',1797819644677,0,9.43298800540054882546e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_overlap_bound',1797819644677,0,9.41254339238179582594e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_ceiling_q0',1797819644677,0,9.41254339238179582594e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_overlap_bound',1797819644677,0,0.960704976734689,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_ceiling_q0',1797819644677,0,0.960704976734689,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_overlap_bound',1797819644677,0,9.5748148253605680491e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_ceiling_q0',1797819644677,0,9.5748148253605680491e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_overlap_bound',1797819644677,0,9.66402632633206470913e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_ceiling_q0',1797819644677,0,9.66402632633206470913e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_overlap_bound',1797819644677,0,9.55288266525215812308e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_ceiling_q0',1797819644677,0,9.55288266525215812308e-01,2,'65f50cd0793b4d35b58628929bc4e986',NULL,'day-1.csv','7e267404ebb90638');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/verdict_level',1797819645352,0,0.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling',1797819645352,0,1.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling_q0',1797819645352,0,9.10848782366141751509e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_reference',1797819645352,0,1.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_estimate',1797819645352,0,1.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_actual',1797819645352,0,1.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_bound',1797819645352,0,9.10848782366141751509e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_estimate',1797819645352,0,1.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_certified',1797819645352,0,1.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_p_value',1797819645352,0,1.91353721118709518833e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_detected',1797819645352,0,0.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rate',1797819645352,0,0.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rows',1797819645352,0,0.0,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_overlap_bound',1797819645352,0,9.14412566623156619627e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_ceiling_q0',1797819645352,0,9.14412566623156619627e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_overlap_bound',1797819645352,0,0.929552449605081,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_ceiling_q0',1797819645352,0,0.929552449605081,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_overlap_bound',1797819645352,0,0.917076459721523,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_ceiling_q0',1797819645352,0,0.917076459721523,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_overlap_bound',1797819645352,0,0.929616886360667,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_ceiling_q0',1797819645352,0,0.929616886360667,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_overlap_bound',1797819645352,0,9.26936745316504495662e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_ceiling_q0',1797819645352,0,9.26936745316504495662e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_overlap_bound',1797819645352,0,9.17516182688685733026e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_ceiling_q0',1797819645352,0,9.17516182688685733026e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_overlap_bound',1797819645352,0,9.24900666206322941143e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_ceiling_q0',1797819645352,0,9.24900666206322941143e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_overlap_bound',1797819645352,0,0.925801807624276,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_ceiling_q0',1797819645352,0,0.925801807624276,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_overlap_bound',1797819645352,0,9.10848782366141751509e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_ceiling_q0',1797819645352,0,9.10848782366141751509e-01,2,'8d41c8e59fed4da9ba1c765062dc41e5',NULL,'day-3.csv','751a8aa02aba7c61');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/verdict_level',1797819647869,0,1.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling',1797819647869,0,1.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_ceiling_q0',1797819647869,0,4.50890476936069206637e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_reference',1797819647869,0,1.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_estimate',1797819647869,0,1.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/accuracy_actual',1797819647869,0,1.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_bound',1797819647869,0,4.50890476936069206637e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_estimate',1797819647869,0,1.02755430261659341795e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/overlap_certified',1797819647869,0,4.28627035172155057551e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_p_value',1797819647869,0,1.71716057433466455918e-11,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/drift_detected',1797819647869,0,1.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rate',1797819647869,0,0.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/flagged_rows',1797819647869,0,0.0,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_overlap_bound',1797819647869,0,4.50890476936069206637e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l1_ceiling_q0',1797819647869,0,4.50890476936069206637e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_overlap_bound',1797819647869,0,4.88116582144785760011e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/l2_ceiling_q0',1797819647869,0,4.88116582144785760011e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_overlap_bound',1797819647869,0,5.66202353833526572657e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/input/linf_ceiling_q0',1797819647869,0,5.66202353833526572657e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_overlap_bound',1797819647869,0,7.74510896379749680384e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l1_ceiling_q0',1797819647869,0,7.74510896379749680384e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_overlap_bound',1797819647869,0,7.52950120875985118296e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/l2_ceiling_q0',1797819647869,0,7.52950120875985118296e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_overlap_bound',1797819647869,0,7.21048255267008331159e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/relu2/linf_ceiling_q0',1797819647869,0,7.21048255267008331159e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_overlap_bound',1797819647869,0,7.38328633950931179086e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l1_ceiling_q0',1797819647869,0,7.38328633950931179086e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_overlap_bound',1797819647869,0,0.689040305708607,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/l2_ceiling_q0',1797819647869,0,0.689040305708607,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_overlap_bound',1797819647869,0,6.63051372840101627126e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
INSERT INTO "logged_model_metrics" VALUES('m-7e9b96d3707b49428571a0254612bb09','ovl/spaces/output/linf_ceiling_q0',1797819647869,0,6.63051372840101627126e-01,2,'751453537e8649bbb324baab91df2e9e',NULL,'day-4.csv','468277fbc6646b9d');
CREATE TABLE logged_model_params (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	param_key VARCHAR(255) NOT NULL, 
	param_value TEXT NOT NULL, 
	CONSTRAINT logged_model_params_pk PRIMARY KEY (model_id, param_key), 
	CONSTRAINT fk_logged_model_params_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_params_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE
);
CREATE TABLE logged_model_tags (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	tag_key VARCHAR(255) NOT NULL, 
	tag_value TEXT NOT NULL, 
	CONSTRAINT logged_model_tags_pk PRIMARY KEY (model_id, tag_key), 
	CONSTRAINT fk_logged_model_tags_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_logged_model_tags_model_id FOREIGN KEY(model_id) REFERENCES logged_models (model_id) ON DELETE CASCADE
);
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'mlflow.user','someone');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'mlflow.source.name','store.py');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'mlflow.source.type','LOCAL');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'mlflow.modelVersions','[{"name": "tiny", "version": 1}]');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.verdict','drift');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.most_separable_space','input');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.most_separable_norm','l1');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.target_class','none');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.model_sha256','6a87015903be4842f09e8ef3bc4f642d6aaf1ff808ba04eb2b0f2ccb38b3a4e2');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.reference_sha256','d408359cc1a6c69f98ce525421f32e0cbcb4f66c7e2cb94e8ed59d9d6780ce71');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.current_sha256','468277fbc6646b9dd0cc7a36e9cb29098f8e42c9da573bb51d8df97495ab34cb');
INSERT INTO "logged_model_tags" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'ovl.report','runs:/751453537e8649bbb324baab91df2e9e/ovl/report.html');
CREATE TABLE logged_models (
	model_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(500) NOT NULL, 
	artifact_location VARCHAR(1000) NOT NULL, 
	creation_timestamp_ms BIGINT NOT NULL, 
	last_updated_timestamp_ms BIGINT NOT NULL, 
	status INTEGER NOT NULL, 
	lifecycle_stage VARCHAR(32), 
	model_type VARCHAR(500), 
	source_run_id VARCHAR(32), 
	status_message VARCHAR(1000), 
	CONSTRAINT logged_models_pk PRIMARY KEY (model_id), 
	CONSTRAINT logged_models_lifecycle_stage_check CHECK (lifecycle_stage IN ('active', 'deleted')), 
	CONSTRAINT fk_logged_models_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
INSERT INTO "logged_models" VALUES('m-7e9b96d3707b49428571a0254612bb09',1,'model','file:///FOLDER/mlartifacts/training/models/m-7e9b96d3707b49428571a0254612bb09/artifacts',1797819632418,1797819635018,2,'active',NULL,'aad3455c92454013adda9ca1e7e658be',NULL);
CREATE TABLE mcp_access_endpoints (
	id VARCHAR(36) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	server_name VARCHAR(256) NOT NULL, 
	server_version VARCHAR(128), 
	server_alias VARCHAR(256), 
	url VARCHAR(2048) NOT NULL, 
	transport_type VARCHAR(32) DEFAULT 'streamable-http' NOT NULL, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_access_endpoints_pk PRIMARY KEY (id), 
	CONSTRAINT mcp_access_endpoints_server_fkey FOREIGN KEY(workspace, server_name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_aliases (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	alias VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	CONSTRAINT mcp_server_aliases_pk PRIMARY KEY (workspace, name, alias), 
	CONSTRAINT mcp_server_aliases_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT mcp_server_tags_pk PRIMARY KEY (workspace, name, "key"), 
	CONSTRAINT mcp_server_tags_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_version_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	CONSTRAINT mcp_server_version_tags_pk PRIMARY KEY (workspace, name, version, "key"), 
	CONSTRAINT mcp_server_version_tags_version_fkey FOREIGN KEY(workspace, name, version) REFERENCES mcp_server_versions (workspace, name, version) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_server_versions (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	version VARCHAR(128) NOT NULL, 
	version_major INTEGER NOT NULL, 
	version_minor INTEGER NOT NULL, 
	version_patch INTEGER NOT NULL, 
	version_prerelease_sort_key VARCHAR(512) NOT NULL, 
	server_json JSON NOT NULL, 
	status VARCHAR(20) DEFAULT 'draft' NOT NULL, 
	tools JSON, 
	source VARCHAR(512), 
	connect_options JSON, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_server_versions_pk PRIMARY KEY (workspace, name, version), 
	CONSTRAINT mcp_server_versions_server_fkey FOREIGN KEY(workspace, name) REFERENCES mcp_servers (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE mcp_servers (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	display_name VARCHAR(256), 
	description TEXT, 
	icons JSON, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT mcp_servers_pk PRIMARY KEY (workspace, name)
);
CREATE TABLE "metrics" (
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT NOT NULL, 
	timestamp BIGINT NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	step BIGINT DEFAULT '0' NOT NULL, 
	is_nan BOOLEAN DEFAULT '0' NOT NULL, 
	CONSTRAINT metric_pk PRIMARY KEY ("key", timestamp, step, run_uuid, value, is_nan), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid), 
	CHECK (is_nan IN (0, 1))
);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',9.25744567413544383605e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',1.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',1.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.25744567413544383605e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',1.91353721118709518833e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.25744567413544383605e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.25744567413544383605e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.3371420048640119127e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',9.3371420048640119127e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.39353232765817391936e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',9.39353232765817391936e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.5066917892712277105e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',9.5066917892712277105e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.50495919633078667487e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.50495919633078667487e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.56865470410324658878e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',9.56865470410324658878e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.40412052775206452892e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.40412052775206452892e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.49624768555574760853e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',9.49624768555574760853e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.46528773761664887764e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.46528773761664887764e-01,1797819637794,'8f502ed3106d49d2991775d8fd9e15f6',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',4.68215768025033340915e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',1.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',1.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',4.68215768025033340915e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.58989679645241577254e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',3.71866993523810807076e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',9.28066538211521661894e-13,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',1.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',4.68215768025033340915e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',4.68215768025033340915e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',5.22195269222471725178e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',5.22195269222471725178e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',6.08089798475278886513e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',6.08089798475278886513e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',7.6310888380865116165e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',7.6310888380865116165e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',7.25201278606630528322e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',7.25201278606630528322e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',7.08311013372304509871e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',7.08311013372304509871e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',7.63752110128997241389e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',7.63752110128997241389e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',7.31498873421064232935e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',7.31498873421064232935e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',7.04428710312597350373e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',7.04428710312597350373e-01,1797819638956,'2b4be3ef9cae4195b59a90ae900eef16',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819635555,'918bb0c4bdd541d2b118b21a826eaeec',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819635555,'918bb0c4bdd541d2b118b21a826eaeec',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819635555,'918bb0c4bdd541d2b118b21a826eaeec',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819635555,'918bb0c4bdd541d2b118b21a826eaeec',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.25744567413544383605e-01,1797819635555,'918bb0c4bdd541d2b118b21a826eaeec',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819635555,'918bb0c4bdd541d2b118b21a826eaeec',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819635555,'918bb0c4bdd541d2b118b21a826eaeec',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819635578,'918bb0c4bdd541d2b118b21a826eaeec',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',3.71866993523810807076e-01,1797819635578,'918bb0c4bdd541d2b118b21a826eaeec',1,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819635578,'918bb0c4bdd541d2b118b21a826eaeec',1,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1797819635578,'918bb0c4bdd541d2b118b21a826eaeec',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.58989679645241577254e-01,1797819635578,'918bb0c4bdd541d2b118b21a826eaeec',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',4.68215768025033340915e-01,1797819635578,'918bb0c4bdd541d2b118b21a826eaeec',1,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819635578,'918bb0c4bdd541d2b118b21a826eaeec',1,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.15500208119993552635e-01,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',5.48600883652430093562e-01,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.18020711394265553906e-01,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.17701807694160764938e-01,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.15500208119993552635e-01,1797819641105,'fd9afe076e214ec78528553dadec8fa0',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',8.7715401435267392749e-01,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',5.78055964653902853989e-01,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',8.79773893055453615197e-01,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',8.7715401435267392749e-01,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',8.84884970116455615851e-01,1797819642045,'8b60cdb637c8498b80bdaaf3dbcec19c',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1709337600000,'1e5fc8a4a88e4916a1b6bf6145848a38',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1709337600000,'1e5fc8a4a88e4916a1b6bf6145848a38',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1709337600000,'1e5fc8a4a88e4916a1b6bf6145848a38',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.15500208119993552635e-01,1709337600000,'1e5fc8a4a88e4916a1b6bf6145848a38',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1709337600000,'1e5fc8a4a88e4916a1b6bf6145848a38',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1709424000000,'1e5fc8a4a88e4916a1b6bf6145848a38',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1709424000000,'1e5fc8a4a88e4916a1b6bf6145848a38',1,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1709424000000,'1e5fc8a4a88e4916a1b6bf6145848a38',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',8.7715401435267392749e-01,1709424000000,'1e5fc8a4a88e4916a1b6bf6145848a38',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1709424000000,'1e5fc8a4a88e4916a1b6bf6145848a38',1,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',0.907174264553622,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',1.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',1.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',0.907174264553622,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',1.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',0.907174264553622,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',0.907174264553622,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',9.07834598801662062683e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',9.07834598801662062683e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',9.21590072571629614905e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',9.21590072571629614905e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',9.43298800540054882546e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',9.43298800540054882546e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.41254339238179582594e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.41254339238179582594e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',0.960704976734689,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',0.960704976734689,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.5748148253605680491e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.5748148253605680491e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',9.66402632633206470913e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',9.66402632633206470913e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.55288266525215812308e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.55288266525215812308e-01,1797819644677,'65f50cd0793b4d35b58628929bc4e986',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',9.10848782366141751509e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',1.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',1.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.10848782366141751509e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',1.91353721118709518833e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',0.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',9.14412566623156619627e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',9.14412566623156619627e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',0.929552449605081,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',0.929552449605081,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',0.917076459721523,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',0.917076459721523,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',0.929616886360667,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',0.929616886360667,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',9.26936745316504495662e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',9.26936745316504495662e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',9.17516182688685733026e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',9.17516182688685733026e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',9.24900666206322941143e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',9.24900666206322941143e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',0.925801807624276,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',0.925801807624276,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',9.10848782366141751509e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',9.10848782366141751509e-01,1797819645352,'8d41c8e59fed4da9ba1c765062dc41e5',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819642816,'61663cf1bc7b482c8628ba9df12615f4',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819642816,'61663cf1bc7b482c8628ba9df12615f4',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819642816,'61663cf1bc7b482c8628ba9df12615f4',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819642816,'61663cf1bc7b482c8628ba9df12615f4',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',0.907174264553622,1797819642816,'61663cf1bc7b482c8628ba9df12615f4',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819642816,'61663cf1bc7b482c8628ba9df12615f4',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819642816,'61663cf1bc7b482c8628ba9df12615f4',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',3.71866993523810807076e-01,1797819635578,'61663cf1bc7b482c8628ba9df12615f4',1,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819635578,'61663cf1bc7b482c8628ba9df12615f4',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',4.68215768025033340915e-01,1797819635578,'61663cf1bc7b482c8628ba9df12615f4',1,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819635578,'61663cf1bc7b482c8628ba9df12615f4',1,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819635578,'61663cf1bc7b482c8628ba9df12615f4',1,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1797819635578,'61663cf1bc7b482c8628ba9df12615f4',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.58989679645241577254e-01,1797819635578,'61663cf1bc7b482c8628ba9df12615f4',1,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',1.0,1797819642844,'61663cf1bc7b482c8628ba9df12615f4',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.0,1797819642844,'61663cf1bc7b482c8628ba9df12615f4',2,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',9.10848782366141751509e-01,1797819642844,'61663cf1bc7b482c8628ba9df12615f4',2,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819642844,'61663cf1bc7b482c8628ba9df12615f4',2,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',0.0,1797819642844,'61663cf1bc7b482c8628ba9df12615f4',2,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819642844,'61663cf1bc7b482c8628ba9df12615f4',2,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819642844,'61663cf1bc7b482c8628ba9df12615f4',2,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling_q0',4.50890476936069206637e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_reference',1.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_estimate',1.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',4.50890476936069206637e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.02755430261659341795e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',4.28627035172155057551e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_p_value',1.71716057433466455918e-11,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/drift_detected',1.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rows',0.0,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_overlap_bound',4.50890476936069206637e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l1_ceiling_q0',4.50890476936069206637e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_overlap_bound',4.88116582144785760011e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/l2_ceiling_q0',4.88116582144785760011e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_overlap_bound',5.66202353833526572657e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/input/linf_ceiling_q0',5.66202353833526572657e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_overlap_bound',7.74510896379749680384e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l1_ceiling_q0',7.74510896379749680384e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_overlap_bound',7.52950120875985118296e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/l2_ceiling_q0',7.52950120875985118296e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_overlap_bound',7.21048255267008331159e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/relu2/linf_ceiling_q0',7.21048255267008331159e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_overlap_bound',7.38328633950931179086e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l1_ceiling_q0',7.38328633950931179086e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_overlap_bound',0.689040305708607,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/l2_ceiling_q0',0.689040305708607,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_overlap_bound',6.63051372840101627126e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/spaces/output/linf_ceiling_q0',6.63051372840101627126e-01,1797819647869,'751453537e8649bbb324baab91df2e9e',0,0);
INSERT INTO "metrics" VALUES('ovl/verdict_level',1.0,1797819646571,'61663cf1bc7b482c8628ba9df12615f4',3,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_ceiling',1.0,1797819646571,'61663cf1bc7b482c8628ba9df12615f4',3,0);
INSERT INTO "metrics" VALUES('ovl/overlap_bound',4.50890476936069206637e-01,1797819646571,'61663cf1bc7b482c8628ba9df12615f4',3,0);
INSERT INTO "metrics" VALUES('ovl/flagged_rate',0.0,1797819646571,'61663cf1bc7b482c8628ba9df12615f4',3,0);
INSERT INTO "metrics" VALUES('ovl/overlap_estimate',1.02755430261659341795e-01,1797819646571,'61663cf1bc7b482c8628ba9df12615f4',3,0);
INSERT INTO "metrics" VALUES('ovl/overlap_certified',4.28627035172155057551e-01,1797819646571,'61663cf1bc7b482c8628ba9df12615f4',3,0);
INSERT INTO "metrics" VALUES('ovl/accuracy_actual',1.0,1797819646571,'61663cf1bc7b482c8628ba9df12615f4',3,0);
CREATE TABLE "model_definitions" (
	model_definition_id VARCHAR(36) NOT NULL, 
	name VARCHAR(255) NOT NULL, 
	secret_id VARCHAR(36), 
	provider VARCHAR(64) NOT NULL, 
	model_name VARCHAR(256) NOT NULL, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_definitions_pk PRIMARY KEY (model_definition_id), 
	CONSTRAINT fk_model_definitions_secret_id FOREIGN KEY(secret_id) REFERENCES secrets (secret_id) ON DELETE SET NULL, 
	CONSTRAINT uq_model_definitions_workspace_name UNIQUE (workspace, name)
);
CREATE TABLE "model_version_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	name VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_version_tag_pk PRIMARY KEY (workspace, "key", name, version), 
	CONSTRAINT fk_model_version_tags_model_versions FOREIGN KEY(workspace, name, version) REFERENCES model_versions (workspace, name, version) ON UPDATE CASCADE
);
INSERT INTO "model_version_tags" VALUES('ovl.verdict.files','drift','tiny',1,'default');
INSERT INTO "model_version_tags" VALUES('ovl.window.files','day-4.csv','tiny',1,'default');
INSERT INTO "model_version_tags" VALUES('ovl.run.files','751453537e8649bbb324baab91df2e9e','tiny',1,'default');
INSERT INTO "model_version_tags" VALUES('ovl.verdict','drift','tiny',1,'default');
CREATE TABLE "model_versions" (
	name VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	creation_time BIGINT, 
	last_updated_time BIGINT, 
	description VARCHAR(5000), 
	user_id VARCHAR(256), 
	current_stage VARCHAR(20), 
	source VARCHAR(500), 
	run_id VARCHAR(32), 
	status VARCHAR(20), 
	status_message VARCHAR(500), 
	run_link VARCHAR(500), 
	storage_location VARCHAR(500), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT model_version_pk PRIMARY KEY (workspace, name, version), 
	CONSTRAINT fk_model_versions_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON UPDATE CASCADE
);
INSERT INTO "model_versions" VALUES('tiny',1,1797819635298,1797819635298,NULL,NULL,'None','models:/m-7e9b96d3707b49428571a0254612bb09','aad3455c92454013adda9ca1e7e658be','READY',NULL,NULL,'file:///FOLDER/mlartifacts/training/models/m-7e9b96d3707b49428571a0254612bb09/artifacts','default');
CREATE TABLE online_scoring_configs (
	online_scoring_config_id VARCHAR(36) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	sample_rate FLOAT NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	filter_string TEXT, 
	CONSTRAINT online_scoring_config_pk PRIMARY KEY (online_scoring_config_id), 
	CONSTRAINT fk_online_scoring_configs_scorer_id FOREIGN KEY(scorer_id) REFERENCES scorers (scorer_id) ON DELETE CASCADE, 
	CONSTRAINT fk_online_scoring_configs_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id)
);
CREATE TABLE "params" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000) NOT NULL, 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT param_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid)
);
INSERT INTO "params" VALUES('ovl.alert_attempt_1','07f14fe02474459dbcc6dd90b75959da','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "params" VALUES('ovl.alert_attempt_1','4696d38b93f3465fa371315f4499628c','751453537e8649bbb324baab91df2e9e');
CREATE TABLE "registered_model_aliases" (
	alias VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_alias_pk PRIMARY KEY (workspace, name, alias), 
	CONSTRAINT fk_registered_model_aliases_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON DELETE CASCADE ON UPDATE CASCADE
);
INSERT INTO "registered_model_aliases" VALUES('champion',1,'tiny','default');
CREATE TABLE "registered_model_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(5000), 
	name VARCHAR(256) NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_tag_pk PRIMARY KEY (workspace, "key", name), 
	CONSTRAINT fk_registered_model_tags_registered_models FOREIGN KEY(workspace, name) REFERENCES registered_models (workspace, name) ON UPDATE CASCADE
);
CREATE TABLE "registered_models" (
	name VARCHAR(256) NOT NULL, 
	creation_time BIGINT, 
	last_updated_time BIGINT, 
	description VARCHAR(5000), 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT registered_model_pk PRIMARY KEY (workspace, name)
);
INSERT INTO "registered_models" VALUES('tiny',1797819635160,1797819635298,NULL,'default');
CREATE TABLE review_queue_items (
	queue_id VARCHAR(36) NOT NULL, 
	item_type VARCHAR(16) NOT NULL, 
	item_id VARCHAR(50) NOT NULL, 
	status VARCHAR(16) NOT NULL, 
	completed_by VARCHAR(250), 
	completed_time_ms BIGINT, 
	creation_time_ms BIGINT NOT NULL, 
	last_update_time_ms BIGINT NOT NULL, 
	CONSTRAINT review_queue_items_pk PRIMARY KEY (queue_id, item_id), 
	CONSTRAINT fk_review_queue_items_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queue_label_schemas (
	queue_id VARCHAR(36) NOT NULL, 
	schema_id VARCHAR(36) NOT NULL, 
	CONSTRAINT review_queue_label_schemas_pk PRIMARY KEY (queue_id, schema_id), 
	CONSTRAINT fk_review_queue_label_schemas_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queue_users (
	queue_id VARCHAR(36) NOT NULL, 
	user_id VARCHAR(250) NOT NULL, 
	CONSTRAINT review_queue_users_pk PRIMARY KEY (queue_id, user_id), 
	CONSTRAINT fk_review_queue_users_queue_id FOREIGN KEY(queue_id) REFERENCES review_queues (queue_id) ON DELETE CASCADE
);
CREATE TABLE review_queues (
	queue_id VARCHAR(36) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	name VARCHAR(250) NOT NULL, 
	queue_type VARCHAR(16) NOT NULL, 
	created_by VARCHAR(255), 
	creation_time_ms BIGINT NOT NULL, 
	last_update_time_ms BIGINT NOT NULL, 
	name_key VARCHAR(250) NOT NULL, 
	CONSTRAINT review_queues_pk PRIMARY KEY (queue_id), 
	CONSTRAINT fk_review_queues_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE, 
	CONSTRAINT uq_review_queues_experiment_name_key UNIQUE (experiment_id, name_key)
);
CREATE TABLE "runs" (
	run_uuid VARCHAR(32) NOT NULL, 
	name VARCHAR(250), 
	source_type VARCHAR(20), 
	source_name VARCHAR(500), 
	entry_point_name VARCHAR(50), 
	user_id VARCHAR(256), 
	status VARCHAR(9), 
	start_time BIGINT, 
	end_time BIGINT, 
	source_version VARCHAR(50), 
	lifecycle_stage VARCHAR(20), 
	artifact_uri VARCHAR(200), 
	experiment_id INTEGER, deleted_time BIGINT, 
	CONSTRAINT run_pk PRIMARY KEY (run_uuid), 
	CONSTRAINT source_type CHECK (source_type IN ('NOTEBOOK', 'JOB', 'LOCAL', 'UNKNOWN', 'PROJECT')), 
	CONSTRAINT runs_lifecycle_stage CHECK (lifecycle_stage IN ('active', 'deleted')), 
	FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CHECK (status IN ('SCHEDULED', 'FAILED', 'FINISHED', 'RUNNING', 'KILLED'))
);
INSERT INTO "runs" VALUES('aad3455c92454013adda9ca1e7e658be','kindly-doe-845','UNKNOWN','','','someone','FINISHED',1797819632212,1797819635457,'','active','file:///FOLDER/mlartifacts/training/aad3455c92454013adda9ca1e7e658be/artifacts',1,NULL);
INSERT INTO "runs" VALUES('5572e2e28afe4006a6085caea0c782ab','files baseline','UNKNOWN','','','unknown','FINISHED',1797819636277,1797819636344,'','active','file:///FOLDER/mlartifacts/917850e074b0/5572e2e28afe4006a6085caea0c782ab/artifacts',2,NULL);
INSERT INTO "runs" VALUES('8f502ed3106d49d2991775d8fd9e15f6','files day-1.csv','UNKNOWN','','','unknown','KILLED',1797819637025,1797819645497,'','active','file:///FOLDER/mlartifacts/917850e074b0/8f502ed3106d49d2991775d8fd9e15f6/artifacts',2,NULL);
INSERT INTO "runs" VALUES('2b4be3ef9cae4195b59a90ae900eef16','files day-2.csv','UNKNOWN','','','unknown','FINISHED',1797819638629,1797819639032,'','active','file:///FOLDER/mlartifacts/917850e074b0/2b4be3ef9cae4195b59a90ae900eef16/artifacts',2,NULL);
INSERT INTO "runs" VALUES('918bb0c4bdd541d2b118b21a826eaeec','files history','UNKNOWN','','','unknown','FINISHED',1797819639365,1797819639542,'','deleted','file:///FOLDER/mlartifacts/917850e074b0/918bb0c4bdd541d2b118b21a826eaeec/artifacts',2,1797819645886);
INSERT INTO "runs" VALUES('fd9afe076e214ec78528553dadec8fa0','days 2024-03-02','UNKNOWN','','','unknown','FINISHED',1797819640744,1797819641187,'','active','file:///FOLDER/mlartifacts/917850e074b0/fd9afe076e214ec78528553dadec8fa0/artifacts',2,NULL);
INSERT INTO "runs" VALUES('8b60cdb637c8498b80bdaaf3dbcec19c','days 2024-03-03','UNKNOWN','','','unknown','FINISHED',1797819641610,1797819642143,'','active','file:///FOLDER/mlartifacts/917850e074b0/8b60cdb637c8498b80bdaaf3dbcec19c/artifacts',2,NULL);
INSERT INTO "runs" VALUES('1e5fc8a4a88e4916a1b6bf6145848a38','days history','UNKNOWN','','','unknown','FINISHED',1797819642343,1797819642641,'','active','file:///FOLDER/mlartifacts/917850e074b0/1e5fc8a4a88e4916a1b6bf6145848a38/artifacts',2,NULL);
INSERT INTO "runs" VALUES('65f50cd0793b4d35b58628929bc4e986','files day-1.csv','UNKNOWN','','','unknown','FINISHED',1797819643919,1797819644830,'','active','file:///FOLDER/mlartifacts/917850e074b0/65f50cd0793b4d35b58628929bc4e986/artifacts',2,NULL);
INSERT INTO "runs" VALUES('8d41c8e59fed4da9ba1c765062dc41e5','files day-3.csv','UNKNOWN','','','unknown','FINISHED',1797819645149,1797819645425,'','active','file:///FOLDER/mlartifacts/917850e074b0/8d41c8e59fed4da9ba1c765062dc41e5/artifacts',2,NULL);
INSERT INTO "runs" VALUES('61663cf1bc7b482c8628ba9df12615f4','files history','UNKNOWN','','','unknown','FINISHED',1797819645635,1797819645805,'','active','file:///FOLDER/mlartifacts/917850e074b0/61663cf1bc7b482c8628ba9df12615f4/artifacts',2,NULL);
INSERT INTO "runs" VALUES('751453537e8649bbb324baab91df2e9e','files day-4.csv','UNKNOWN','','','unknown','FINISHED',1797819647345,1797819648018,'','active','file:///FOLDER/mlartifacts/917850e074b0/751453537e8649bbb324baab91df2e9e/artifacts',2,NULL);
CREATE TABLE scheduler_leases (
	lease_key VARCHAR(255) NOT NULL, 
	acquired_at BIGINT NOT NULL, 
	ttl_seconds INTEGER NOT NULL, 
	CONSTRAINT scheduler_leases_pk PRIMARY KEY (lease_key)
);
CREATE TABLE scorer_versions (
	scorer_id VARCHAR(36) NOT NULL, 
	scorer_version INTEGER NOT NULL, 
	serialized_scorer TEXT NOT NULL, 
	creation_time BIGINT, 
	CONSTRAINT scorer_version_pk PRIMARY KEY (scorer_id, scorer_version), 
	CONSTRAINT fk_scorer_versions_scorer_id FOREIGN KEY(scorer_id) REFERENCES scorers (scorer_id) ON DELETE CASCADE
);
CREATE TABLE scorers (
	experiment_id INTEGER NOT NULL, 
	scorer_name VARCHAR(256) NOT NULL, 
	scorer_id VARCHAR(36) NOT NULL, 
	CONSTRAINT scorer_pk PRIMARY KEY (scorer_id), 
	CONSTRAINT fk_scorers_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE "secrets" (
	secret_id VARCHAR(36) NOT NULL, 
	secret_name VARCHAR(255) NOT NULL, 
	encrypted_value BLOB NOT NULL, 
	wrapped_dek BLOB NOT NULL, 
	kek_version INTEGER NOT NULL, 
	masked_value VARCHAR(500) NOT NULL, 
	provider VARCHAR(64), 
	auth_config TEXT, 
	description TEXT, 
	created_by VARCHAR(255), 
	created_at BIGINT NOT NULL, 
	last_updated_by VARCHAR(255), 
	last_updated_at BIGINT NOT NULL, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT secrets_pk PRIMARY KEY (secret_id), 
	CONSTRAINT uq_secrets_workspace_secret_name UNIQUE (workspace, secret_name)
);
CREATE TABLE skill_aliases (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	alias VARCHAR(256) NOT NULL, 
	version INTEGER NOT NULL, 
	CONSTRAINT skill_aliases_pk PRIMARY KEY (workspace, organization, name, alias), 
	CONSTRAINT skill_aliases_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	CONSTRAINT skill_tags_pk PRIMARY KEY (workspace, organization, name, "key"), 
	CONSTRAINT skill_tags_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_version_tags (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	version INTEGER NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value TEXT, 
	CONSTRAINT skill_version_tags_pk PRIMARY KEY (workspace, organization, name, version, "key"), 
	CONSTRAINT skill_version_tags_version_fkey FOREIGN KEY(workspace, organization, name, version) REFERENCES skill_versions (workspace, organization, name, version) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skill_versions (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	version INTEGER NOT NULL, 
	source_type VARCHAR(20), 
	source VARCHAR(2048), 
	ref VARCHAR(2048), 
	subpath VARCHAR(2048), 
	digest VARCHAR(64), 
	status VARCHAR(20) DEFAULT 'active' NOT NULL, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT skill_versions_pk PRIMARY KEY (workspace, organization, name, version), 
	CONSTRAINT skill_versions_skill_fkey FOREIGN KEY(workspace, organization, name) REFERENCES skills (workspace, organization, name) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE skills (
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	organization VARCHAR(64) DEFAULT '' NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	description TEXT, 
	icons JSON, 
	search_text TEXT, 
	created_by VARCHAR(256), 
	last_updated_by VARCHAR(256), 
	created_at BIGINT NOT NULL, 
	last_updated_at BIGINT NOT NULL, 
	CONSTRAINT skills_pk PRIMARY KEY (workspace, organization, name)
);
CREATE TABLE span_metrics (
	trace_id VARCHAR(50) NOT NULL, 
	span_id VARCHAR(50) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT, 
	CONSTRAINT span_metrics_pk PRIMARY KEY (trace_id, span_id, "key"), 
	CONSTRAINT fk_span_metrics_span FOREIGN KEY(trace_id, span_id) REFERENCES spans (trace_id, span_id) ON DELETE CASCADE
);
CREATE TABLE "spans" (
	trace_id VARCHAR(50) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	span_id VARCHAR(50) NOT NULL, 
	parent_span_id VARCHAR(50), 
	name TEXT, 
	type VARCHAR(500), 
	status VARCHAR(50) NOT NULL, 
	start_time_unix_nano BIGINT NOT NULL, 
	end_time_unix_nano BIGINT, 
	duration_ns BIGINT GENERATED ALWAYS AS (end_time_unix_nano - start_time_unix_nano) STORED, 
	content TEXT NOT NULL, 
	input_cost FLOAT, 
	output_cost FLOAT, 
	total_cost FLOAT, 
	model_name VARCHAR(500), 
	model_provider VARCHAR(500), 
	CONSTRAINT spans_pk PRIMARY KEY (trace_id, span_id), 
	CONSTRAINT fk_spans_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id), 
	CONSTRAINT fk_spans_trace_id FOREIGN KEY(trace_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE sql_assessment_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	CONSTRAINT sql_assessment_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_span_cost_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	model_name VARCHAR(500), 
	model_provider VARCHAR(500), 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	CONSTRAINT sql_span_cost_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_trace_metric_daily_rollups (
	id INTEGER NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	metric_name VARCHAR(250) NOT NULL, 
	grouping_set VARCHAR(50) NOT NULL, 
	trace_status VARCHAR(50), 
	sample_count BIGINT NOT NULL, 
	sum_value FLOAT, 
	min_value FLOAT, 
	max_value FLOAT, 
	p50_value FLOAT, 
	p90_value FLOAT, 
	p99_value FLOAT, 
	CONSTRAINT sql_trace_metric_daily_rollups_pk PRIMARY KEY (id)
);
CREATE TABLE sql_trace_rollup_rebuild_queue (
	experiment_id INTEGER NOT NULL, 
	rollup_day DATE NOT NULL, 
	rollup_family VARCHAR(50) NOT NULL, 
	CONSTRAINT sql_trace_rollup_rebuild_queue_pk PRIMARY KEY (experiment_id, rollup_day, rollup_family)
);
CREATE TABLE "tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	run_uuid VARCHAR(32) NOT NULL, 
	CONSTRAINT tag_pk PRIMARY KEY ("key", run_uuid), 
	FOREIGN KEY(run_uuid) REFERENCES runs (run_uuid)
);
INSERT INTO "tags" VALUES('mlflow.user','someone','aad3455c92454013adda9ca1e7e658be');
INSERT INTO "tags" VALUES('mlflow.source.name','store.py','aad3455c92454013adda9ca1e7e658be');
INSERT INTO "tags" VALUES('mlflow.source.type','LOCAL','aad3455c92454013adda9ca1e7e658be');
INSERT INTO "tags" VALUES('mlflow.runName','kindly-doe-845','aad3455c92454013adda9ca1e7e658be');
INSERT INTO "tags" VALUES('ovl.audit','files','5572e2e28afe4006a6085caea0c782ab');
INSERT INTO "tags" VALUES('ovl.kind','baseline','5572e2e28afe4006a6085caea0c782ab');
INSERT INTO "tags" VALUES('ovl.baseline_key','0160d039cd4a2785c7f0d93dd9432b12ce0a01af68c868c1c76645d6a3b7284e','5572e2e28afe4006a6085caea0c782ab');
INSERT INTO "tags" VALUES('mlflow.runName','files baseline','5572e2e28afe4006a6085caea0c782ab');
INSERT INTO "tags" VALUES('ovl.audit','files','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.kind','window','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.window','day-1.csv','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.window_time','1797819635555','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-1195-1797819635555514578','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.window_sha256','e99a04e9cc4f12e432a716a605621a538672ec87d22119c747606ce398c7100b','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.watched','true','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('mlflow.runName','files day-1.csv','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.verdict','clean','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.target_class','none','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.model_sha256','6a87015903be4842f09e8ef3bc4f642d6aaf1ff808ba04eb2b0f2ccb38b3a4e2','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.reference_sha256','d408359cc1a6c69f98ce525421f32e0cbcb4f66c7e2cb94e8ed59d9d6780ce71','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.current_sha256','6b1adafeaea2af6b5865df477c07a7d84364267651c6451f7ed3c7b549e73874','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.report','runs:/8f502ed3106d49d2991775d8fd9e15f6/ovl/report.html','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('mlflow.note.content','No drift or sign of a backdoor was found in this data.','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.model','models:/tiny/1','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.model_name','tiny','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.model_version','1','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.audit','files','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.kind','window','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.window','day-2.csv','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.window_time','1797819635578','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-1102-1797819635578659428','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.window_sha256','8d16ef5cbfc7e255958bb998f0cf38eea51f9b6296afbd26bb9df016d1b28fc7','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.watched','true','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('mlflow.runName','files day-2.csv','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.verdict','drift','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.most_separable_space','input','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','l1','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.target_class','none','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.model_sha256','6a87015903be4842f09e8ef3bc4f642d6aaf1ff808ba04eb2b0f2ccb38b3a4e2','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.reference_sha256','d408359cc1a6c69f98ce525421f32e0cbcb4f66c7e2cb94e8ed59d9d6780ce71','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.current_sha256','f9868690de4bfa089f24bf06e2ebbd2f3eae2cdc5efc0a2f4b0d8ff45abdf6ee','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.report','runs:/2b4be3ef9cae4195b59a90ae900eef16/ovl/report.html','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('mlflow.note.content','The data has drifted from the reference.','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.model','models:/tiny/1','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.model_name','tiny','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.model_version','1','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.audit','files','918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "tags" VALUES('ovl.kind','history','918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "tags" VALUES('mlflow.runName','files history','918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "tags" VALUES('ovl.history_sha256','c1986a4ee4f6563c09c26e3701cabe81a733f628d4e8fd1101f4cd4ada086aea','918bb0c4bdd541d2b118b21a826eaeec');
INSERT INTO "tags" VALUES('ovl.alerted','drift','2b4be3ef9cae4195b59a90ae900eef16');
INSERT INTO "tags" VALUES('ovl.audit','days','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.kind','window','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.window','2024-03-02','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.window_time','1709337600000','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.window_rows','30','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.watched','true','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('mlflow.runName','days 2024-03-02','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.verdict','clean','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.target_class','none','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.model_sha256','none','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.reference_sha256','f5914e86b73571f9de6fd28474da31e8b987602bbdf1918543f1287dd65f5e61','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.current_sha256','5c871376b9014a57b233d59344abf3b45954bceaeb339d5bfa7e3b5dc9cb9978','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.report','runs:/fd9afe076e214ec78528553dadec8fa0/ovl/report.html','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('mlflow.note.content','No drift was found in this data.','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','fd9afe076e214ec78528553dadec8fa0');
INSERT INTO "tags" VALUES('ovl.audit','days','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.kind','window','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.window','2024-03-03','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.window_time','1709424000000','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.window_rows','30','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.watched','true','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('mlflow.runName','days 2024-03-03','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.verdict','clean','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.target_class','none','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.model_sha256','none','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.reference_sha256','f5914e86b73571f9de6fd28474da31e8b987602bbdf1918543f1287dd65f5e61','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.current_sha256','09a90ddc535e4778b62253fbb0cf98fe54e6223efc86a3d1129fff76c655ddec','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.report','runs:/8b60cdb637c8498b80bdaaf3dbcec19c/ovl/report.html','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('mlflow.note.content','No drift was found in this data.','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','8b60cdb637c8498b80bdaaf3dbcec19c');
INSERT INTO "tags" VALUES('ovl.audit','days','1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "tags" VALUES('ovl.kind','history','1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "tags" VALUES('mlflow.runName','days history','1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "tags" VALUES('ovl.history_sha256','12b4cc68dc4594a8f762c3f4d9a9a2bad3ac4fbaed5ba7d41c111e526df2fc36','1e5fc8a4a88e4916a1b6bf6145848a38');
INSERT INTO "tags" VALUES('ovl.audit','files','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.kind','window','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.window','day-1.csv','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.window_time','1797819642816','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-1185-1797819642816161784','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.window_sha256','b5d15efb5da8c06d643a22c52e91838e23854efbaf4eaeaa6ca65dcd0b07f886','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.watched','true','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('mlflow.runName','files day-1.csv','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.verdict','clean','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.target_class','none','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.model_sha256','6a87015903be4842f09e8ef3bc4f642d6aaf1ff808ba04eb2b0f2ccb38b3a4e2','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.reference_sha256','d408359cc1a6c69f98ce525421f32e0cbcb4f66c7e2cb94e8ed59d9d6780ce71','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.current_sha256','7e267404ebb906383d280d476eb8d43d365252107f18baff7d2d9ead42e14102','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.report','runs:/65f50cd0793b4d35b58628929bc4e986/ovl/report.html','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('mlflow.note.content','No drift or sign of a backdoor was found in this data.','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.model','models:/tiny/1','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.model_name','tiny','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.model_version','1','65f50cd0793b4d35b58628929bc4e986');
INSERT INTO "tags" VALUES('ovl.audit','files','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.kind','window','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.window','day-3.csv','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.window_time','1797819642844','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-1190-1797819642844161785','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.window_sha256','e5484c739fd103d3d7a62345c91c41faf591cfd9e2e97ed0b30b197681b3f020','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.watched','true','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('mlflow.runName','files day-3.csv','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.verdict','clean','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.most_separable_space','none','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','none','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.target_class','none','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.model_sha256','6a87015903be4842f09e8ef3bc4f642d6aaf1ff808ba04eb2b0f2ccb38b3a4e2','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.reference_sha256','d408359cc1a6c69f98ce525421f32e0cbcb4f66c7e2cb94e8ed59d9d6780ce71','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.current_sha256','751a8aa02aba7c614d14d75b6b8f7c200ddfe017478b749bcb17410be9f2fae6','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.report','runs:/8d41c8e59fed4da9ba1c765062dc41e5/ovl/report.html','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('mlflow.note.content','No drift or sign of a backdoor was found in this data.','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.model','models:/tiny/1','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.model_name','tiny','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.model_version','1','8d41c8e59fed4da9ba1c765062dc41e5');
INSERT INTO "tags" VALUES('ovl.superseded_by','65f50cd0793b4d35b58628929bc4e986','8f502ed3106d49d2991775d8fd9e15f6');
INSERT INTO "tags" VALUES('ovl.audit','files','61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "tags" VALUES('ovl.kind','history','61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "tags" VALUES('mlflow.runName','files history','61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "tags" VALUES('ovl.history_sha256','6fb919ba8f65cf61a65047fabd6a485376243997163989413a842b4de78c16c3','61663cf1bc7b482c8628ba9df12615f4');
INSERT INTO "tags" VALUES('ovl.audit','files','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.kind','window','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.window','day-4.csv','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.window_time','1797819646571','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.window_stamp','1-1103-1797819646571929653','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.window_sha256','b60ebb145ba7745d10436b3b48a92a9b238d6b52d60ff1986156c7cf51c44d16','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.watched','true','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('mlflow.runName','files day-4.csv','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('mlflow.loggedArtifacts','[{"path": "ovl/spaces.json", "type": "table"}]','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.verdict','drift','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.most_separable_space','input','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.most_separable_norm','l1','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.target_class','none','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.model_sha256','6a87015903be4842f09e8ef3bc4f642d6aaf1ff808ba04eb2b0f2ccb38b3a4e2','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.reference_sha256','d408359cc1a6c69f98ce525421f32e0cbcb4f66c7e2cb94e8ed59d9d6780ce71','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.current_sha256','468277fbc6646b9dd0cc7a36e9cb29098f8e42c9da573bb51d8df97495ab34cb','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.report','runs:/751453537e8649bbb324baab91df2e9e/ovl/report.html','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('mlflow.note.content','The data has drifted from the reference.','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('mlflow.source.name','ovl-audit','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.model','models:/tiny/1','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.model_name','tiny','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.model_version','1','751453537e8649bbb324baab91df2e9e');
INSERT INTO "tags" VALUES('ovl.alert_attempt_1','failed','751453537e8649bbb324baab91df2e9e');
CREATE TABLE "trace_info" (
	request_id VARCHAR(50) NOT NULL, 
	experiment_id INTEGER NOT NULL, 
	timestamp_ms BIGINT NOT NULL, 
	execution_time_ms BIGINT, 
	status VARCHAR(50) NOT NULL, 
	client_request_id VARCHAR(50), 
	request_preview VARCHAR(1000), 
	response_preview VARCHAR(1000), 
	db_payload_generation INTEGER DEFAULT '0' NOT NULL, trace_name VARCHAR(4096), session_id VARCHAR(250), input_tokens BIGINT, output_tokens BIGINT, total_tokens BIGINT, cache_read_input_tokens BIGINT, cache_creation_input_tokens BIGINT, cache_creation_input_tokens_above_1hr BIGINT, input_cost FLOAT, output_cost FLOAT, total_cost FLOAT, 
	CONSTRAINT trace_info_pk PRIMARY KEY (request_id), 
	CONSTRAINT fk_trace_info_experiment_id FOREIGN KEY(experiment_id) REFERENCES experiments (experiment_id) ON DELETE CASCADE
);
CREATE TABLE trace_metrics (
	request_id VARCHAR(50) NOT NULL, 
	"key" VARCHAR(250) NOT NULL, 
	value FLOAT, 
	CONSTRAINT trace_metrics_pk PRIMARY KEY (request_id, "key"), 
	CONSTRAINT fk_trace_metrics_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE "trace_request_metadata" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	request_id VARCHAR(50) NOT NULL, 
	CONSTRAINT trace_request_metadata_pk PRIMARY KEY ("key", request_id), 
	CONSTRAINT fk_trace_request_metadata_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE "trace_tags" (
	"key" VARCHAR(250) NOT NULL, 
	value VARCHAR(8000), 
	request_id VARCHAR(50) NOT NULL, 
	CONSTRAINT trace_tag_pk PRIMARY KEY ("key", request_id), 
	CONSTRAINT fk_trace_tags_request_id FOREIGN KEY(request_id) REFERENCES trace_info (request_id) ON DELETE CASCADE
);
CREATE TABLE webhook_events (
	webhook_id VARCHAR(256) NOT NULL, 
	entity VARCHAR(50) NOT NULL, 
	action VARCHAR(50) NOT NULL, 
	CONSTRAINT webhook_event_pk PRIMARY KEY (webhook_id, entity, action), 
	FOREIGN KEY(webhook_id) REFERENCES webhooks (webhook_id) ON DELETE cascade
);
CREATE TABLE "webhooks" (
	webhook_id VARCHAR(256) NOT NULL, 
	name VARCHAR(256) NOT NULL, 
	description VARCHAR(1000), 
	url VARCHAR(500) NOT NULL, 
	status VARCHAR(20) DEFAULT 'ACTIVE' NOT NULL, 
	secret VARCHAR(1000), 
	creation_timestamp BIGINT, 
	last_updated_timestamp BIGINT, 
	deleted_timestamp BIGINT, 
	workspace VARCHAR(63) DEFAULT 'default' NOT NULL, 
	CONSTRAINT webhook_pk PRIMARY KEY (webhook_id)
);
CREATE TABLE workspaces (
	name VARCHAR(63) NOT NULL, 
	description TEXT, 
	default_artifact_root TEXT, trace_archival_location TEXT, trace_archival_retention VARCHAR(32), 
	CONSTRAINT workspaces_pk PRIMARY KEY (name)
);
INSERT INTO "workspaces" VALUES('default','Default workspace for legacy resources',NULL,NULL,NULL);
CREATE INDEX index_metrics_run_uuid ON metrics (run_uuid);
CREATE INDEX index_latest_metrics_run_uuid ON latest_metrics (run_uuid);
CREATE INDEX index_inputs_input_uuid ON inputs (input_uuid);
CREATE INDEX index_inputs_destination_type_destination_id_source_type ON inputs (destination_type, destination_id, source_type);
CREATE INDEX index_params_run_uuid ON params (run_uuid);
CREATE INDEX index_trace_tags_request_id ON trace_tags (request_id);
CREATE INDEX index_trace_request_metadata_request_id ON trace_request_metadata (request_id);
CREATE INDEX index_tags_run_uuid ON tags (run_uuid);
CREATE INDEX index_datasets_experiment_id_dataset_source_type ON datasets (experiment_id, dataset_source_type);
CREATE INDEX index_datasets_dataset_uuid ON datasets (dataset_uuid);
CREATE INDEX index_logged_model_metrics_model_id ON logged_model_metrics (model_id);
CREATE INDEX index_entity_associations_association_id ON entity_associations (association_id);
CREATE INDEX index_entity_associations_reverse_lookup ON entity_associations (destination_type, destination_id, source_type, source_id);
CREATE INDEX idx_webhook_events_entity ON webhook_events (entity);
CREATE INDEX idx_webhook_events_action ON webhook_events (action);
CREATE INDEX idx_webhook_events_entity_action ON webhook_events (entity, action);
CREATE UNIQUE INDEX index_scorers_experiment_id_scorer_name ON scorers (experiment_id, scorer_name);
CREATE INDEX index_scorer_versions_scorer_id ON scorer_versions (scorer_id);
CREATE INDEX index_evaluation_dataset_tags_dataset_id ON evaluation_dataset_tags (dataset_id);
CREATE INDEX index_evaluation_dataset_records_dataset_id ON evaluation_dataset_records (dataset_id);
CREATE INDEX index_endpoint_model_mappings_endpoint_id ON endpoint_model_mappings (endpoint_id);
CREATE INDEX index_endpoint_model_mappings_model_definition_id ON endpoint_model_mappings (model_definition_id);
CREATE INDEX index_endpoint_tags_endpoint_id ON endpoint_tags (endpoint_id);
CREATE INDEX index_trace_metrics_request_id ON trace_metrics (request_id);
CREATE UNIQUE INDEX unique_endpoint_model_linkage_mapping ON endpoint_model_mappings (endpoint_id, model_definition_id, linkage_type);
CREATE INDEX index_span_metrics_trace_id_span_id ON span_metrics (trace_id, span_id);
CREATE INDEX index_evaluation_datasets_created_time ON evaluation_datasets (created_time);
CREATE INDEX index_evaluation_datasets_name ON evaluation_datasets (name);
CREATE INDEX idx_webhooks_status ON webhooks (status);
CREATE INDEX idx_webhooks_name ON webhooks (name);
CREATE TRIGGER prevent_secrets_aad_mutation
BEFORE UPDATE ON secrets
FOR EACH ROW
WHEN OLD.secret_id != NEW.secret_id OR OLD.secret_name != NEW.secret_name
BEGIN
    SELECT RAISE(ABORT, 'secret_id and secret_name are immutable (used as AAD in encryption)');
END;
CREATE INDEX index_model_definitions_provider ON model_definitions (provider);
CREATE INDEX index_model_definitions_secret_id ON model_definitions (secret_id);
CREATE INDEX index_jobs_name_status_creation_time ON jobs (job_name, workspace, status, creation_time);
CREATE INDEX idx_experiments_workspace ON experiments (workspace);
CREATE INDEX idx_registered_models_workspace ON registered_models (workspace);
CREATE INDEX idx_experiments_workspace_creation_time ON experiments (workspace, creation_time);
CREATE INDEX idx_evaluation_datasets_workspace ON evaluation_datasets (workspace);
CREATE INDEX idx_webhooks_workspace ON webhooks (workspace);
CREATE INDEX idx_secrets_workspace ON secrets (workspace);
CREATE INDEX idx_endpoints_workspace ON endpoints (workspace);
CREATE INDEX idx_model_definitions_workspace ON model_definitions (workspace);
CREATE INDEX idx_budget_policies_workspace ON budget_policies (workspace);
CREATE INDEX index_issues_experiment_id ON issues (experiment_id);
CREATE INDEX index_issues_source_run_id ON issues (source_run_id);
CREATE INDEX index_issues_status ON issues (status);
CREATE INDEX index_metrics_run_uuid_key_step ON metrics (run_uuid, "key", step);
CREATE INDEX idx_guardrails_workspace ON guardrails (workspace);
CREATE INDEX idx_guardrails_scorer ON guardrails (scorer_id, scorer_version);
CREATE INDEX idx_guardrail_configs_endpoint_id ON guardrail_configs (endpoint_id);
CREATE INDEX idx_guardrail_configs_guardrail_id ON guardrail_configs (guardrail_id);
CREATE INDEX idx_model_version_tags_workspace_name_version ON model_version_tags (workspace, name, version);
CREATE INDEX idx_registered_model_tags_workspace_name ON registered_model_tags (workspace, name);
CREATE INDEX index_label_schemas_experiment_id ON label_schemas (experiment_id);
CREATE INDEX index_review_queues_experiment_id ON review_queues (experiment_id);
CREATE INDEX index_review_queue_users_user_id ON review_queue_users (user_id);
CREATE INDEX index_review_queue_items_queue_id_status ON review_queue_items (queue_id, status);
CREATE INDEX index_review_queue_items_item_id ON review_queue_items (item_id);
CREATE INDEX index_review_queue_label_schemas_schema_id ON review_queue_label_schemas (schema_id);
CREATE INDEX idx_mcp_server_versions_latest ON mcp_server_versions (workspace, name, status, version_major DESC, version_minor DESC, version_patch DESC);
CREATE INDEX ix_mcp_access_endpoints_server_name ON mcp_access_endpoints (workspace, server_name);
CREATE INDEX ix_mcp_access_endpoints_version ON mcp_access_endpoints (workspace, server_name, server_version);
CREATE INDEX ix_mcp_access_endpoints_alias ON mcp_access_endpoints (workspace, server_name, server_alias);
CREATE INDEX idx_budget_policies_target_value ON budget_policies (target_value);
CREATE INDEX index_trace_info_experiment_id_timestamp_ms ON trace_info (experiment_id, timestamp_ms);
CREATE INDEX index_trace_info_timestamp_ms_request_id ON trace_info (timestamp_ms, request_id);
CREATE INDEX index_assessments_assessment_type ON assessments (assessment_type);
CREATE INDEX index_assessments_last_updated_timestamp ON assessments (last_updated_timestamp);
CREATE INDEX index_assessments_run_id_created_timestamp ON assessments (run_id, created_timestamp);
CREATE INDEX index_assessments_trace_id_created_timestamp ON assessments (trace_id, created_timestamp);
CREATE INDEX index_spans_experiment_id_status_type ON spans (experiment_id, status, type);
CREATE INDEX index_spans_experiment_id_start_time ON spans (experiment_id, start_time_unix_nano);
CREATE INDEX index_spans_experiment_id_duration ON spans (experiment_id, duration_ns);
CREATE INDEX index_spans_experiment_id_type_status ON spans (experiment_id, type, status);
CREATE INDEX index_trace_info_experiment_id_session_id ON trace_info (experiment_id, session_id);
CREATE INDEX idx_trace_rollups_lookup ON sql_trace_metric_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set, trace_status);
CREATE INDEX idx_span_cost_rollups_lookup ON sql_span_cost_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set, model_name, model_provider);
CREATE INDEX idx_assessment_rollups_lookup ON sql_assessment_daily_rollups (experiment_id, rollup_day, metric_name, grouping_set);
CREATE INDEX idx_spans_cost_trace_time_cover ON spans (trace_id, start_time_unix_nano);
CREATE INDEX idx_spans_cost_exp_time_cover ON spans (experiment_id, start_time_unix_nano);
CREATE INDEX idx_assessments_exp_trace_ts ON assessments (experiment_id, trace_timestamp_ms);
CREATE INDEX idx_assessments_exp_trace_ts_name ON assessments (experiment_id, trace_timestamp_ms, name);
CREATE INDEX idx_assessments_exp_name_valid ON assessments (experiment_id, name, valid);
CREATE INDEX index_job_locks_job_id ON job_locks (job_id);
CREATE INDEX index_jobs_status_lease_expires_at ON jobs (status, lease_expires_at);
CREATE INDEX ix_skill_versions_latest_lookup ON skill_versions (workspace, organization, name, status, version);
CREATE INDEX ix_skill_versions_digest ON skill_versions (workspace, organization, name, digest);
CREATE INDEX index_issues_experiment_last_seen ON issues (experiment_id, last_seen_timestamp);
CREATE INDEX index_issues_experiment_updated ON issues (experiment_id, last_updated_timestamp);
CREATE INDEX index_issue_categories_hash ON issue_categories (category_hash);
COMMIT;
